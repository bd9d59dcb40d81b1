"""The survey of a map."""

from isocline.engine.ir import Value, Variable, at_most, intrinsic, where
from isocline.engine.program import Program
from isocline.engine.survey.block import Block


def write_map_survey(block: Block, rule: Program, timed: bool) -> None:
    """Lanes step together with no masks, and each run is put back as it reaches its own end."""
    # Counts are compared as doubles, since only AVX-512 converts a vector of them at once.
    code, most = block.code, _spread(block.steps)
    for column in block.each():
        began = block["time"]
        left = at_most(intrinsic("floor", block["until"] - began + 0.5), most)
        done, mark = Variable(code.index(0)), Variable(block.stride)
        record = Variable(column)
        with code.loop() as loop:
            going = left > _spread(done.value)
            loop.leave_if(~going.any())
            stop = at_most(where(going, left, most).least().cast("fptosi", "i64"), mark.value)
            for step in code.range(done.value, stop):
                if timed:
                    block["time"] = _after(began, step)
                _step(block, rule, column, step, stop, began)
            block["time"] = _after(began, stop)
            ended = left.equals(_spread(stop))
            with code.when(ended.any()):
                block.put_back(column, ended)
            with code.when(stop.equals(mark.value)):
                if block.layout.tangents == 1:
                    _note_tangent(block, record)
                mark.value += block.stride
            done.value = stop


def _step(
    block: Block, rule: Program, column: Value, step: Value, stop: Value, began: Value
) -> None:
    code, state, count = block.code, block.rows("state"), step + 1
    rule.write(code, block.rows("time"), block.shared, state)
    block.note_extent()
    rarely = 3 if block.layout.tangents == 1 else 0  # A lone tangent can wait four steps.
    with code.when((count & rarely).equals(0) | count.equals(stop)):
        block.renormalise()
    with code.when(step < block.capacity):
        record = block.record.at(column).rows(block.columns)
        for i in block.states():
            record[step * block.layout.states + i] = state[i]
    with code.when(block.watching > 0):
        block.note_return(state, _after(began, count))


def _note_tangent(block: Block, place: Variable) -> None:
    """Add the lone tangent and the doublings after it to the record."""
    size, record = block.layout.states, block.record.at(place.value).rows(block.columns)
    for i in block.code.range(0, size + 1):
        record[i] = block.rows("tangents")[i]
    place.value += block.columns * (size + 1)


def _after(time: Value, steps: Value) -> Value:
    return time + _spread(steps)


def _spread(count: Value) -> Value:
    return count.cast("sitofp", "double").spread()
