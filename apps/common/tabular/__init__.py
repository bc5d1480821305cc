"""One reader and one writer for CSV and XLSX files. docs/files.md says what they accept."""
