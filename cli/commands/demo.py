"""`coterie demo`"""

from ..options import command
from ..options.monitoring import LogOptions
from ..options.report import ReportOptions
from ..options.simulation import SeedOptions
from ..options.threads import ThreadOptions
from ..startup import quick_imports


@command
def demo(
    simulation: SeedOptions, report: ReportOptions, logs: LogOptions, threads: ThreadOptions
) -> None:
    """See it work: plant groups in simulated mail, and compare the alerts with the truth.

    It needs no broker and no file. The report goes to coterie-demo.html, unless --report says
    otherwise.
    """
    logs.apply()

    with quick_imports():
        from ..demonstration import demonstrate

    with threads.applied():
        demonstrate(simulation.seed, report.report, logs.quiet)
