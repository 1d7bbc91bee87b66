"""nbgrader's settings for this course. It reads them from the folder that it is run in."""

import sys
import warnings
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE))

if sys.version_info >= (3, 14):
    print(
        "The kit's lock ends at Python 3.13, so this environment ignored it. "
        "Its packages may differ from the tested ones.",
        file=sys.stderr,
    )

# nbgrader adds these objects to its database a moment later.
warnings.filterwarnings("ignore", r"Object of type <\w+> not in session")

c = get_config()  # type: ignore[name-defined]  # noqa: F821
c.CourseDirectory.course_id = "minority-games"
c.CourseDirectory.root = str(HERE)
c.Execute.timeout = (
    120  # seconds for one cell. An endless one is interrupted, and the rest run.
)
c.KernelManager.transport_encryption = (
    "auto"  # or each kernel warns that it has none
)
c.ExportApp.plugin_class = "table.MarksWithNotes"
c.HTMLExporter.filters = {"markdown2html": "as_typed.markdown2html"}
c.Autograde.sanitize_preprocessors = [
    "restore.RestoreCells",
    "nbgrader.preprocessors.ClearOutput",
    "nbgrader.preprocessors.OverwriteKernelspec",
    "nbgrader.preprocessors.OverwriteCells",
    "nbgrader.preprocessors.CheckCellMetadata",
]
c.Autograde.autograde_preprocessors = [
    "running.ExecuteThenTest",
    "nbgrader.preprocessors.LimitOutput",
    "nbgrader.preprocessors.SaveAutoGrades",
    "saved.FlagLostPoints",
    "nbgrader.preprocessors.AssignLatePenalties",
    "nbgrader.preprocessors.CheckCellMetadata",
]
# The blanks are in the source already. An untouched written answer then scores 0 by itself.
c.ClearSolutions.enabled = False
