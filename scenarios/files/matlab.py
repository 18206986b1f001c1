"""The literal assignments of a MATLAB file. Nothing is executed, and anything else is refused.

matpowercaseframes does not execute files either, but it joins rows that share a line, passes over
statements that rescale the data, and keeps no line numbers.
"""

import re
from dataclasses import dataclass, field

from scenarios.files.text import shown

_STRING = r"""(?<![\w\])}.'])'(?:[^'\n]|'')*'|"[^"\n]*\""""
_NOISE = re.compile(rf"{_STRING}|[%#].*|\.\.\..*\n?")
_TOKEN = re.compile(rf"{_STRING}|[\[\](){{}}]|[;,\n]")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?|[Ii]nf|NaN|nan)", re.ASCII)
_CONTINUED = "\v"  # stands for a line end after `...`, so that lines can still be counted


@dataclass
class Assignment:
    line: int
    text: str

    def rows(self) -> list[tuple[int, list[str]]]:
        """A matrix's rows, each with its line."""
        found, line = [], self.line
        for text in self.text.removeprefix("[").removesuffix("]").split("\n"):
            for row in text.split(";"):
                if cells := row.replace(",", " ").split():
                    indent = len(row) - len(row.lstrip())
                    found.append((line + row.count(_CONTINUED, 0, indent), cells))
                line += row.count(_CONTINUED)
            line += 1
        return found


@dataclass
class Script:
    fields: dict[str, Assignment] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def number(cell: str) -> float | None:
    return float(cell.lower().replace("d", "e")) if _NUMBER.fullmatch(cell) else None


def _without_comments(text: str) -> str:
    lines, depth = [], 0
    for line in text.replace(_CONTINUED, " ").split("\n"):
        depth += line.strip() == "%{"
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() == "%}"
    return _NOISE.sub(lambda m: {"%": "", "#": "", ".": _CONTINUED}.get(m[0][0], m[0]), "\n".join(lines))


def _statements(text: str) -> tuple[list[tuple[int, str]], int | None]:
    """The statements with their lines, and the line of one whose bracket is never closed."""
    found, depth, begin, line = [], 0, 0, 1
    for token in _TOKEN.finditer(text + "\n"):
        depth += (token[0] in ("[", "(", "{")) - (token[0] in ("]", ")", "}"))
        if depth <= 0 and token[0] in (";", ",", "\n"):
            statement = text[begin : token.start()]
            if statement.strip():
                found.append((line, statement.strip()))
            line += statement.count("\n") + statement.count(_CONTINUED) + (token[0] == "\n")
            begin, depth = token.end(), 0
    return found, line if depth else None


def parse_script(text: str, name: str) -> Script:
    """The fields assigned to the struct that the file returns."""
    script, struct = Script(), "mpc"
    statements, unclosed = _statements(_without_comments(text))
    for i, (line, statement) in enumerate(statements):
        place = f"{name}, line {line}"
        if i == 0 and (head := re.match(r"function\s*(\[[^\]]*\]|\w+)\s*=", statement)):
            struct = head[1].strip("[ ]")
            if not struct.isidentifier():
                script.faults = [f"{place}: case format version 1 is not supported; save it as version 2"]
                return script
        elif statement == "define_constants" or (
            statement in ("end", "endfunction", "return") and i >= len(statements) - 2
        ):
            continue
        elif match := re.match(rf"{struct}\.([\w.]+)\s*=\s*(?=[^=])", statement):
            if match[1] in script.fields:
                script.faults.append(f"{place}: {struct}.{match[1]} is assigned a second time")
            first = line + match[0].count(_CONTINUED)
            script.fields[match[1]] = Assignment(first, statement[match.end() :])
        else:
            script.faults.append(
                f"{place}: the statement {shown(statement)} is not executed and may change the "
                "data; load the case in MATPOWER and write it out with savecase"
            )
    if unclosed:
        script.faults.append(f"{name}, line {unclosed}: a bracket opened here is never closed")
    return script
