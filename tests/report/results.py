"""Results written out by hand, so that each way of showing them meets a known case."""

from omegawatch.discovery.result import (
    Candidate,
    Effect,
    Link,
    Parent,
    Phase,
    Result,
    SeriesResult,
)


def series(links=None, omega=1, *, tested=12, longer=(), carriers=(), **fields):
    """`links` maps (parent, lag) to a strength, or to one for each phase with 0 for absent.

    A coefficient is twice its strength.
    """
    links = {
        link: value if isinstance(value, list) else [value] * omega
        for link, value in (links or {}).items()
    }
    phases = tuple(
        Phase(
            phase=phase,
            samples=30,
            parents=[_parent(*link, of[phase]) for link, of in links.items() if of[phase]],
        )
        for phase in range(omega)
    )
    candidates = [
        Candidate(omega=one, size=1, score=9.0 * (one == omega) - (one > 1))
        if one <= tested or one in longer
        else Candidate(omega=one, size=None)
        for one in (*range(1, 13), *longer)
    ]
    return SeriesResult(
        omega=omega,
        omega_by_rule={"evidence": omega, "turning_point": 2, "sparsest": 3},
        p_value=0.4 if omega == 1 else 1e-6,
        superset=(),
        phases=phases,
        phases_by_rule={},
        candidates=candidates,
        effects=[_effect(*link, values) for link, values in links.items()],
        carriers=[Link(variable=name, lag=lag) for name, lag in carriers],
        **fields,
    )


def result(variables, *, settings=None, **fields):
    usual = {"rule": "evidence", "length": 360, "first_month": "1991-01", "last_month": "2020-12"}
    if fields.get("step"):
        usual |= {"first_month": None, "last_month": None}
        usual |= {"first_time": "2012-01-02 00:00", "last_time": "2014-12-31 23:00"}
    options = {"test": "parcorr", "tau_max": 3, "omega_max": 12, "bootstrap": 0} | (settings or {})
    return Result(variables=variables, settings=options, **usual | fields)


def _parent(name, lag, strength):
    return Parent(
        variable=name,
        lag=lag,
        strength=strength,
        p_value=0.001,
        interval=(strength - 0.1, strength + 0.1),
        coefficient=2 * strength,
        coefficient_interval=(2 * strength - 0.2, 2 * strength + 0.2),
    )


def _effect(name, lag, strengths):
    values = [2 * strength for strength in strengths]
    mean = sum(values) / len(values)
    return Effect(
        variable=name,
        lag=lag,
        coefficient=mean,
        interval=(mean - 0.05, mean + 0.05),
        lowest=min(values),
        highest=max(values),
        peak_phase=values.index(max(values, key=abs)),
    )
