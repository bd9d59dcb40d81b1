"""The rates and their Jacobian where each run stands."""

from isocline.engine.ir import Code
from isocline.engine.jit import register_lanes
from isocline.engine.program import Program
from isocline.engine.survey.block import Block
from isocline.engine.survey.runs import Layout


def write_linearisation(layout: Layout, slopes: Program) -> Code:
    block = Block(Code(register_lanes()), layout)
    for column in block.each():
        outputs = block.record.at(column).rows(block.columns)
        slopes.write(block.code, block.rows("time"), block.shared, outputs)
    return block.code
