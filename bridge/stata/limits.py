"""Limits set well above real use. Past them a script is refused at once."""

SCRIPT_BYTES = 10_000_000
COMMANDS = 200_000  # executed commands and loop passes, in all
WHILE_PASSES = 10_000  # of one `while` loop
IDLE_PASSES = 200  # in a row, that change no macro, scalar, r() result or number of rows
NESTING = 64  # of blocks, do-files and programs
EXPRESSION_DEPTH = 200
MACRO_DEPTH = 64
TEXT_LENGTH = 1_000_000  # of a line after its macros are expanded, or of a string
LIST_LENGTH = 100_000
ROWS = 50_000_000
VARIABLES = 32_767
MODEL_COLUMNS = 2_000
