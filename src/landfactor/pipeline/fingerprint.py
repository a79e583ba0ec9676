"""What a run's checkpoints depend on. They are used again only by a run with the same fingerprint."""

import hashlib
import json
import uuid
from collections.abc import Mapping
from pathlib import Path

from landfactor.indicators.registry import INDICATORS
from landfactor.pipeline.planning import Plan


def _can_be_vouched_for(plan: Plan) -> bool:
    """Whether the plan uses only files and built-in code.

    Nothing tells whether a lazy array, or code from elsewhere, still gives what it gave.
    """
    if any(source.objects for source in plan.job.sources.values()):
        return False
    return all(
        name in INDICATORS and not calculation.indicator.runs_outside_code
        for name, calculation in plan.job.calculations.items()
    )


def fingerprint(plan: Plan, checksums: Mapping[str, str | None]) -> str:
    # A remote file that says nothing about its version may have changed.
    if not _can_be_vouched_for(plan) or None in checksums.values():
        return uuid.uuid4().hex[:24]
    digest = hashlib.sha256()
    package = Path(__file__).parents[1]
    for path in sorted([*package.rglob("*.py"), *package.glob("data/*")]):
        digest.update(path.read_bytes())
    entries = {name: source.entry.model_dump() for name, source in plan.job.sources.items()}
    settings = {key: value for key, value in plan.settings.items() if key not in ("name", "limits")}
    settings["products"] = {product.name: product.land_class for product in plan.job.products}
    digest.update(json.dumps([settings, entries, checksums, plan.job.tile_size], default=str).encode())
    return digest.hexdigest()[:24]
