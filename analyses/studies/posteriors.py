"""A study file's `posterior`: the table that an update wrote, or another study to take it from."""

import copy
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ...uq.errors import InputError, Problems
from ...uq.results.result import Result, plain
from ...uq.studies import model_error
from ...uq.studies.study import Study
from ...uq.studies.with_errors import reaches
from . import document as documents
from .schema import texts_in
from .writing import rebased

_SAVED = ("updated.toml", "calibrated.toml")


def saved_in(folder: Path) -> Path:
    """The study that `--out` left in a folder."""
    found = [folder / name for name in _SAVED if (folder / name).is_file()]
    if len(found) != 1:
        holds = f"both {' and '.join(_SAVED)}" if found else f"no {' or '.join(_SAVED)}"
        raise InputError(f"{folder} is a folder, and holds {holds}; name a study file")
    return found[0]


class Loan(NamedTuple):
    """The `parameters` of a borrowed posterior, and the table of the model `errors` that were learnt with them."""

    parameters: Collection[str] = ()
    errors: Mapping[str, Any] = {}


class _Lender(NamedTuple):
    """The `document` of a study with a posterior, whose paths start from `folder`. `name` cites it."""

    document: Mapping[str, Any]
    folder: Path
    name: str


def lender_at(path: Path) -> _Lender:
    path = saved_in(path) if path.is_dir() else path
    if path.suffix == ".nc":
        raise InputError(f"name the study file that was saved beside {path}: {' or '.join(_SAVED)}")
    source = documents.read(path)
    if not isinstance(source.get("posterior"), dict) or not isinstance(source.get("parameters"), dict):
        raise InputError(f"{path} holds no posterior; fireuq update and fireuq calibrate write one with --out")
    return _Lender(source, path.parent, path.name)


def lender_of(given: Any) -> _Lender:
    """From a study in memory, from its `posterior` alone, or from the result of an update or a calibration."""
    from ...uq.posteriors.posterior import Posterior

    given = vars(given).get("_updated", given) if isinstance(given, Result) else given
    if isinstance(given, Posterior):
        entries, needed = given.basis["entries"], set(given.marginals)
        while more := {text for name in needed for text in texts_in(entries[name]) if text in entries} - needed:
            needed |= more
        source = {"posterior": given.to_dict(), "parameters": {k: x for k, x in entries.items() if k in needed}}
    elif isinstance(given, Study | Result):
        source = plain(given.to_dict()) if isinstance(given, Study) else given.study
    else:
        raise InputError(f"must be the name of a study file, or in Python a study or a result, not {given!r:.80}")
    if "posterior" not in source:
        raise InputError("that study holds no posterior; give the result of analyses.update or analyses.calibrate")
    return _Lender(source, getattr(given, "folder", Path()), str(source.get("title") or "another study"))


def borrow(document: dict[str, Any], lender: _Lender, held: dict[str, Any] | None, folder: Path) -> Loan:
    """Give the document the lender's posterior, and the parameters that it describes.

    What the posterior that it `held` says of other parameters stays. Its own paths start from `folder`.
    """
    from ...uq.posteriors.posterior import Posterior

    source = copy.deepcopy(lender.document)
    found, own = Posterior.from_dict(source["posterior"]), document.get("parameters", {})
    needed = {name: entry for name, entry in source["parameters"].items() if name in found.basis["entries"]}
    if isinstance(own, dict):
        document["parameters"] = needed | {name: entry for name, entry in own.items() if name not in needed}
    if isinstance(sources := document.setdefault("sources", {}), dict):
        sources |= dict.fromkeys(found.marginals, f"Posterior from {lender.name}")
    if pairs := [{"between": pair[:2], "rho": pair[2]} for pair in found.basis["correlation"]]:
        others = document.get("correlation", [])
        others = others if isinstance(others, list) else [others]
        document["correlation"] = pairs + [x for x in others if not set(texts_in(x)) & set(needed)]
    # The data behind it observed the other study's inputs, so here the posterior stands as a prior.
    basis = found.basis | {"entries": {name: x for name, x in found.basis["entries"].items() if name in needed}}
    used = (*found.used, *(entry.get("mark", "") for entry in found.data))
    lent = replace(found, basis=basis, data=(), used=used, counted=(*found.counted, *found.data))
    document["posterior"] = (lent.beside(Posterior.from_dict(held)) if held else lent).to_dict()
    errors = source.get("model_error")
    errors = {name: x for name, x in errors.items() if name in found.errors} if isinstance(errors, dict) else {}
    return Loan(list(found.marginals), rebased(errors, lender.folder, folder))


def with_lent_errors(study: Study, loan: Loan) -> Study:
    """The study with each borrowed model error that changes one of its numbers, unless it states one of its own."""
    if not loan.errors:
        return study
    from ...uq.posteriors.posterior import with_doubts

    bare, problems = study.bare, Problems()
    errors = model_error.for_inputs(model_error.parse(loan.errors, study.priors, problems)[0], bare.inputs)
    problems.raise_any()
    reach = reaches(bare.declared, bare.kinds)
    taken = {name: x for name, x in errors.items() if reach.get(name) and x.trend.keys() <= bare.inputs.keys()}
    own = {name: x for name, x in study.model_error.items() if name not in taken or x.acts}
    unused = [
        f"This study states its own model error in {name}, which is used in place of the one that was learnt."
        for name in taken.keys() & own.keys()
        if own[name].terms != taken[name].terms
    ]
    relearnt = {name for name in taken.keys() & own.keys() if own[name].terms == taken[name].terms}
    study = replace(study, model_error=taken | {name: x for name, x in own.items() if name not in relearnt})
    # An error that is only the scatter of a law is carried by an input that takes its parameter.
    in_inputs = {name for name, x in errors.items() if _is_in_inputs(x, study)}
    left = tuple(name for name in study.posterior.errors if name not in in_inputs)
    return with_doubts(replace(study, posterior=replace(study.posterior, errors=left)) if in_inputs else study, unused)


def _is_in_inputs(error: model_error.ModelError, study: Study) -> bool:
    terms = {key: x for key, x in error.terms.items() if key != "shared"}
    scatters = [x for name, x in study.own_inputs.items() if name.endswith("_scatter") and isinstance(x, str)]
    unbiased = terms.pop("bias", None) in (None, 0 if error.form == "sum" else 1)
    return unbiased and list(terms) == ["scatter"] and terms["scatter"] in scatters


def parse(table: Any) -> Any:
    from ...uq.posteriors.posterior import Posterior

    return Posterior.from_dict(table)


def check_used(study: Study, loan: Loan, used_by_tables: Iterable[str]) -> None:
    """A borrowed posterior that nothing uses would leave the answer as it was, and look as if it had been applied."""
    terms = set(texts_in(dict(loan.errors)))
    if not set(loan.parameters) & {*study.space.order, *used_by_tables}:
        if not (names := [name for name in loan.parameters if name not in terms]):
            raise InputError(
                f"it holds only the model's error in {' and '.join(loan.errors)}, which changes no output of this "
                "study; state an error of the study's own under [model_error]"
            )
        raise InputError(
            f"nothing in this study uses its parameters ({', '.join(names)}); give one to an input, as in "
            f'INPUT = "{next(iter(names))}", or --set INPUT={next(iter(names))}, together with the posterior'
        )
