"""The one list of ways in which a cell says that it has no value.

Words such as "unknown" and "none" are not in it, since they may be a level that was meant.
"""

# What R, pandas and databases write.
_OF_PROGRAMS = ("", "NA", "na", "N/A", "n/a", "<NA>", "NaN", "nan", "NAN", "null", "NULL")

# What a spreadsheet shows where a formula gave no value. The last four are German Excel's.
_OF_SPREADSHEETS = ("#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NV", "#WERT!", "#ZAHL!", "#BEZUG!")

# What the clinical files of TCGA and cBioPortal hold in place of a value. The last is that of the GDC's portal.
_OF_CLINICAL_FILES = (
    "[Not Available]",
    "[Not Applicable]",
    "[Not Evaluated]",
    "[Not Reported]",
    "[Unknown]",
    "[Discrepancy]",
    "[Pending]",
    "[Completed]",
    "'--",
)

MISSING = frozenset(_OF_PROGRAMS + _OF_SPREADSHEETS + _OF_CLINICAL_FILES)
