"""The files that the commands write: the report, workbooks and exports."""
