"""Fair, fast benchmarks of optimisers that fit diode models to solar-cell I-V curves."""

from importlib import import_module
from typing import Any

from pvbench.store.query.registration import register_accessor

__version__ = "0.1.0"

# The public API. Each name is imported on first use, which keeps the command quick to start.
_PUBLIC = {
    "InputError": "errors:InputError",
    "Study": "study.file:Study",
    "load_study": "study.file:load_study",
    "plan": "study.plan:plan",
    "run": "execution.sweep:run",
    "open": "store.query.reader:open_store",
    "tune": "tuning.tuner:tune",
    "status": "store.maintenance.status:status",
    "verify": "store.maintenance.verify:verify",
    "merge": "store.maintenance.merge:merge",
    "table": "analysis.table:table",
    "format_table": "analysis.text.table:format_table",
    "compare": "analysis.compare:compare",
    "convergence": "analysis.convergence:convergence",
    "ecdf": "analysis.convergence:ecdf",
    "published": "analysis.published:published",
    "fit_quality": "analysis.fit_quality:fit_quality",
    "yardstick": "analysis.fit_quality:yardstick",
    "sensitivity": "analysis.sensitivity:sensitivity",
    "export": "analysis.exports.export:export",
    "report": "report.page:report",
    "save_figure": "report.plots.saving:save_figure",
    "available": "study.listing:available",
    "declare": "algorithms.plugin:declare",
    "Curve": "curves.curve:Curve",
    "load_curves": "fitting.inputs:load_curves",
    "key_points": "curves.key_points:key_points",
    "fit": "fitting.fit:fit",
    "fit_all": "fitting.fit:fit_all",
    "audit": "fitting.audit:audit",
    "check": "fitting.check:check",
    "certify": "fitting.certify:certify",
}
__all__ = [*_PUBLIC]

register_accessor()


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'pvbench' has no attribute {name!r}")
    module, _, attribute = _PUBLIC[name].partition(":")
    return getattr(import_module(f"pvbench.{module}"), attribute)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
