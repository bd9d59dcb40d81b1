"""Blocks as LaTeX, to paste into a paper that loads amsmath."""

import re
from collections.abc import Iterable, Sequence

from isocline.expressions import Expr
from isocline.expressions.printer import GREEK
from isocline.expressions.typeset import to_latex
from isocline.results.blocks import (
    Block,
    Caveat,
    Details,
    Formula,
    Heading,
    Matrix,
    Paragraph,
    Phrase,
    Table,
)
from isocline.results.wording import rounded

_SIGNS = {"±": r"\pm", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "→": r"\to", "∞": r"\infty"}
_SIGNS |= {"×": r"\times", "·": r"\cdot", "−": "-", "<": "<", ">": ">", "|": "|"}
_SIGNS |= {letter: f"\\{word}" for word, letter in GREEK.items()}
_ESCAPES = str.maketrans(
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    | {sign: f"${spelling}$" for sign, spelling in _SIGNS.items()}
)
_OPERATORS = re.compile(r"[-+=<>,.;:()\[\]/'\d\s±≤≥≠→∞×·−]*")


def latex_text(blocks: Iterable[Block]) -> str:
    return "\n\n".join(map(_block, blocks)) + "\n"


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return rf"\subsection*{{{_prose(text)}}}"
        case Paragraph(text):
            return _prose(text)
        case Caveat(text):
            return rf"\emph{{Note.}} {_prose(text)}"
        case Formula(text):
            return rf"\[ {_mathematics(text)} \]"
        case Table(header, rows, caption):
            return f"{_prose(caption)}\n{_table(header, rows)}".lstrip()
        case Matrix(label, rows):
            body = r" \\ ".join(" & ".join(map(_mathematics, row)) for row in rows)
            return f"{_prose(label)}\n\\[ \\begin{{pmatrix}} {body} \\end{{pmatrix}} \\]"
        case Details(title, blocks):
            return f"\\paragraph{{{_prose(title)}}}\n{latex_text(blocks).rstrip()}"


def _table(header: Sequence[Phrase], rows: Sequence[Sequence[Phrase]]) -> str:
    head, *body = (" & ".join(map(_prose, row)) + r" \\" for row in [header, *rows])
    opening = rf"\begin{{center}}\begin{{tabular}}{{{'l' * len(header)}}}"
    return "\n".join([opening, head, r"\hline", *body, r"\end{tabular}\end{center}"])


def _prose(phrase: Phrase) -> str:
    match phrase:
        case None:
            return ""
        case str():
            return phrase.translate(_ESCAPES)
        case tuple():
            return "".join(map(_prose, phrase))
    return f"${_mathematics(phrase)}$"


def _mathematics(phrase: Phrase) -> str:
    match phrase:
        case None:
            return ""
        case str() if _OPERATORS.fullmatch(phrase):
            signs = phrase.replace("<=", "≤").replace(">=", "≥")
            return "".join(f"{_SIGNS[sign]} " if sign in _SIGNS else sign for sign in signs)
        case str():
            return rf"\text{{{_prose(phrase)}}}"
        case tuple():
            return "".join(map(_mathematics, phrase))
        case Expr():
            return to_latex(phrase)
    return re.sub(r"e(-?\d+)", r" \\times 10^{\1}", rounded(phrase))
