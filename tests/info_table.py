"""The INFO table of a log in memory, compared by the code of `genpy compare` and `genpy validate`."""

from dataclasses import dataclass

from genpy.cli.validation.cases import MIXED_TOLERANCE, TOLERANCES
from genpy.cli.validation.log_comparison import compare_logs
from genpy.formats.genesis.log_table import LogTable, parse_log_table

__all__ = ["MIXED_TOLERANCE", "TOLERANCES", "InfoTable", "differences", "info_lines", "read_table"]


@dataclass(frozen=True, eq=False)
class InfoTable:
    columns: LogTable

    @property
    def names(self) -> list[str]:
        return list(self.columns)

    @property
    def rows(self) -> list[list[float]]:
        return [list(row) for row in zip(*map(self.column, self.columns), strict=True)]

    def column(self, name: str) -> list[float]:
        return self.columns[name].tolist()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, InfoTable) and (self.names, self.rows) == (other.names, other.rows)


def info_lines(log: str) -> list[str]:
    return [line for line in log.splitlines() if line.startswith("INFO:")]


def read_table(log: str) -> InfoTable:
    return InfoTable(parse_log_table(log.encode(), "log"))


def differences(expected: InfoTable, found: InfoTable, tolerance: float) -> list[str]:
    return compare_logs(expected.columns, found.columns, tolerance).faults()
