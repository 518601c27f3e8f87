"""The simulated settings, grouped by the question that they answer."""

from dataclasses import dataclass, replace

from omegawatch import simulate


@dataclass(frozen=True)
class Case:
    """The defaults are the paper's. `omega` and `tau` are the truth; the bounds are options."""

    generator: str = "gaussian"
    length: int = 2000
    n: int = 5
    tau: int = 5
    omega: int = 5
    tau_bound: int = 15
    omega_bound: int = 15

    @property
    def name(self) -> str:
        usual = Case()
        parts = [f"{self.generator}, T {self.length}, ω {self.omega}"]
        for label, field in (("n", "n"), ("τ", "tau"), ("`omega_max`", "omega_bound")):
            if getattr(self, field) != getattr(usual, field):
                parts.append(f"{label} {getattr(self, field)}")
        return ", ".join(parts)

    @property
    def is_heavy(self) -> bool:
        return self.length * self.n**2 > 100_000

    def draw(self, seed: int) -> simulate.Simulation:
        sizes = {"n": self.n, "tau_max": self.tau, "omega_max": self.omega, "seed": seed}
        if self.generator in ("gaussian", "exponential"):
            return simulate.linear(self.length, noise=self.generator, **sizes)
        return getattr(simulate, self.generator)(self.length, **sizes)


LENGTHS = (500, 2000, 8000)
BY_PERIOD = {length: [Case(length=length, omega=w) for w in (1, 3, 5, 7)] for length in LENGTHS}
BY_LENGTH = [Case(length=length) for length in LENGTHS]
BY_LAG = [Case(tau=tau) for tau in (2, 5, 10)]
BY_COUNT = [Case(n=n) for n in (3, 5, 10)]
BY_BOUND = [Case(omega=7, omega_bound=bound) for bound in (3, 5, 15)]
_BINARY = Case("binary", n=3, tau=3, omega=3, tau_bound=3, omega_bound=7)
BY_GENERATOR = [
    *(
        Case(generator, length)
        for generator in ("exponential", "nonlinear", "nonstationary")
        for length in (500, 2000)
    ),
    *(replace(_BINARY, length=length) for length in (4000, 12000)),
]

_GROUPS = (*BY_PERIOD.values(), BY_LAG, BY_COUNT, BY_BOUND, BY_GENERATOR)
ALL_CASES = list(dict.fromkeys(case for group in _GROUPS for case in group))
