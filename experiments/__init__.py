"""The command line, validation, studies, reports and the bundled cases."""
