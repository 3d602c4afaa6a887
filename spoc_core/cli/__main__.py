from spoc_core.cli import command

command()
