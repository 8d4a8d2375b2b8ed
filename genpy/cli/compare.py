"""Compare two logs, column by column.

A value may differ by TOLERANCE * max(|value in A|, 10000), by 200 times that for the virial and pressures, and always
by one unit in the last printed digit. The exit status is 0 if the logs agree, and 1 if not.
"""

import argparse

from genpy.run.arguments import tolerance


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="A", help="the reference log")
    parser.add_argument("second", metavar="B", help="the log to check")
    parser.add_argument("--tolerance", type=tolerance, default=1e-6, help="1e-6 by default")
    parser.add_argument("--common", action="store_true", help="accept columns and steps that only one log has")


def run(arguments: argparse.Namespace) -> int:
    from genpy.cli.validation.log_comparison import compare_logs
    from genpy.formats.genesis.log_table import read_log_table

    paths = arguments.first, arguments.second
    comparison = compare_logs(read_log_table(paths[0]), read_log_table(paths[1]), arguments.tolerance, paths)
    print(f"{'column':<16} {'worst step':>10} {'A':>15} {'B':>15} {'B - A':>10} {'allowed':>9}")
    for column in comparison.columns:
        verdict = "" if column.first_bad_step is None else f"  differs from step {column.first_bad_step}"
        values = f"{column.expected:15.4f} {column.found:15.4f} {column.found - column.expected:10.2e}"
        print(f"{column.name:<16} {column.step:10d} {values} {column.allowed:9.1e}{verdict}")
    print()
    for words in (*comparison.unshared_columns, *comparison.unshared_steps):
        print(f"{words[0].upper()}{words[1:]}.")
    differ = comparison.faults(any_columns=arguments.common, any_steps=arguments.common)
    compared = f"{len(comparison.columns)} columns in {comparison.n_rows} rows, tolerance {arguments.tolerance:g}"
    print(f"The logs {'differ' if differ else 'agree'} ({compared}).")
    if differ and not comparison.faults(any_columns=True, any_steps=True):
        print("What both have agrees. To accept that, give --common.")
    return 1 if differ else 0
