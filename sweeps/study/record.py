"""A study as a cube records it: from its fields to the tables of its file, and back unchecked."""

from collections.abc import Mapping
from typing import Any

from retention import Measure

from .cases import with_tables
from .cautions import caution_table, read_cautions
from .decision import Decision
from .faults import Faults
from .output import SHOWN
from .policies import own_policies
from .settings import Settings

# Where the record keeps a fit's provenance. A ``fit`` key would ask for the fit again.
PROVENANCE = "fitted"


def document_of(study: Any) -> dict[str, Any]:
    """The tables of the study's file. Those that a plain grid lacks are there only if used."""
    settings = study.settings
    shown = {key: getattr(study, key) for key in SHOWN if getattr(study, key) != SHOWN[key]}
    more = {key: getattr(study, key) for key in ("cases", "uncertain", "sampling", "policies")}
    more["measure"] = _as_table(study.measure)
    more["cautions"] = list(map(caution_table, study.stated_cautions))
    decided = {} if study.decision is None else {"decision": _as_table(study.decision)}
    return (
        {
            "name": study.name,
            "scenario": study.fixed,
            "axes": study.axes,
            "validation": {"hires": settings.hires, "seed": settings.seed},
            "output": {
                "screen_until": settings.screen_until,
                "horizon": settings.horizon,
                "tenure": settings.tenure,
                **shown,
            },
        }
        | {key: table for key, table in more.items() if table}
        | decided
    )


def stored_parts(document: Mapping[str, Any]) -> dict[str, Any]:
    """Study's fields, from a record that is taken at its word."""
    output, policies = document.get("output", {}), document.get("policies", {})
    days = {key: tuple(output[key]) for key in ("screen_until", "tenure") if key in output}
    measure = Measure.from_dict(document.get("measure", {}))
    decision = document.get("decision")
    settings = Settings(
        **document.get("validation", {}),
        horizon=output.get("horizon", Settings.horizon),
        own=own_policies(policies, measure),
        **days,  # type: ignore[arg-type]
    )
    return {
        "name": document.get("name", "study"),
        "fixed": with_tables(document.get("scenario", {})),
        "axes": {name: tuple(axis) for name, axis in document.get("axes", {}).items()},
        "settings": settings,
        "fit": document.get(PROVENANCE),
        "cases": tuple(map(with_tables, document.get("cases", ()))),
        "measure": measure,
        "decision": None if decision is None else Decision.from_dict(decision),
        "stated_cautions": read_cautions(document.get("cautions", []), Faults()),
        **{key: document.get(key, {}) for key in ("uncertain", "sampling", "policies")},
        **{key: output.get(key, default) for key, default in SHOWN.items()},
    }


def _as_table(part: object) -> object:
    """A measure or a decision as its table, in which form it may also be given."""
    return part.to_dict() if isinstance(part, Measure | Decision) else part
