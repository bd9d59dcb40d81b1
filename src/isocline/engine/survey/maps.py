"""The survey of a map."""

from isocline.engine.ir import Memory, Value, Variable, at_most, where
from isocline.engine.program import Program
from isocline.engine.survey.block import Block


def write_map_survey(block: Block, rule: Program) -> None:
    """Lanes step together with no masks, and each run is put back as it reaches its own end."""
    code = block.code
    rarely = 3 if block.layout.tangents == 1 else 0  # A lone tangent can wait four steps.
    for column in block.each():
        left = at_most(
            (block["until"] - block["time"] + 0.5).cast("fptosi", "i64"), block.steps.spread()
        )
        record = block.record.at(column).rows(block.columns)
        done = Variable(code.index(0))
        with code.loop() as loop:
            going = left > done.value.spread()
            loop.leave_if(~going.any())
            stop = where(going, left, block.steps.spread()).least()
            for step in code.range(done.value, stop):
                _step(block, rule, record, step)
                with code.when((step & rarely).equals(rarely) | stop.equals(step + 1)):
                    block.renormalise()
            block.put_back(column, left.equals(stop.spread()))
            done.value = stop


def _step(block: Block, rule: Program, record: Memory, step: Value) -> None:
    code, state = block.code, block.rows("state")
    with code.when(step < block.capacity):
        for i in block.states():
            record[step * block.layout.states + i] = state[i]
    rule.write(code, block.rows("time"), block.shared, state)
    block["time"] += 1.0
    block.note_extent()
    with code.when(block.watching > 0):
        block.note_return(state, block["time"])
