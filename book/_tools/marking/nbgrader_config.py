"""nbgrader's settings for this course. It reads them from the folder that it is run in."""

import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE))

c = get_config()  # type: ignore[name-defined]  # noqa: F821
c.CourseDirectory.course_id = "minority-games"
c.CourseDirectory.root = str(HERE)
c.Execute.timeout = (
    120  # seconds for one cell. An endless one is interrupted, and the rest run.
)
c.ExportApp.plugin_class = "table.MarksWithNotes"
c.Autograde.sanitize_preprocessors = [
    "restore.RestoreCells",
    "nbgrader.preprocessors.ClearOutput",
    "nbgrader.preprocessors.OverwriteKernelspec",
    "nbgrader.preprocessors.OverwriteCells",
    "nbgrader.preprocessors.CheckCellMetadata",
]
# The blanks are in the source already. An untouched written answer then scores 0 by itself.
c.ClearSolutions.enabled = False
