"""An audit for other programs: JSON, tables of findings, JUnit and metrics."""
