"""The five hazards, as logs of rates per year. They take numpy or JAX values, and tracers as settings."""

from typing import Any, NamedTuple

from jaxsim.hiv.arrays import Values, xp
from jaxsim.hiv.formation import FormationHazard
from jaxsim.hiv.ramp import Ramp
from jaxsim.hiv.settings import HivSettings


class DissolutionHazard(NamedTuple):
    alpha_0: Values
    alpha_1: Values
    alpha_2: Values
    alpha_3: Values
    alpha_4: Values
    alpha_5: Values
    Dp: Values
    beta: Values
    t_max: Values

    @property
    def counts_partners(self) -> Values:
        return (self.alpha_1 != 0) | (self.alpha_2 != 0) | (self.alpha_3 != 0)

    def ramp(
        self, born: tuple[Values, Values], partners: tuple[Values, Values], formed: Values, start: Values
    ) -> Ramp:
        """Pairs of values are his and hers. The counts include this partnership."""
        (his_birth, her_birth), (his, hers) = born, partners
        until = xp.minimum(his_birth, her_birth) + self.t_max
        time = xp.minimum(start, until)
        level = (
            self.alpha_0
            + self.alpha_1 * his
            + self.alpha_2 * hers
            + self.alpha_3 * abs(his - hers)
            + self.alpha_4 * (time - (his_birth + her_birth) / 2)
            + self.alpha_5 * abs(her_birth - his_birth - self.Dp)
            + self.beta * (time - formed)
        )
        return Ramp(start, level, self.alpha_4 + self.beta, until)


class ConceptionHazard(NamedTuple):
    alpha_base: Values
    alpha_ageman: Values
    alpha_agewoman: Values
    alpha_wsf: Values
    beta: Values
    t_max: Values

    def ramp(self, born: tuple[Values, Values], wsf: Values, since: Values, start: Values) -> Ramp:
        """`since` is when the partnership formed, or her last birth if that is later."""
        until = xp.minimum(*born) + self.t_max
        time = xp.minimum(start, until)
        level = (
            self.alpha_base
            + self.alpha_ageman * (time - born[0])
            + self.alpha_agewoman * (time - born[1])
            + self.alpha_wsf * wsf
            + self.beta * (time - since)
        )
        return Ramp(start, level, self.alpha_ageman + self.alpha_agewoman + self.beta, until)


class DiagnosisHazard(NamedTuple):
    baseline: Values
    agefactor: Values
    genderfactor: Values
    diagpartnersfactor: Values
    isdiagnosedfactor: Values
    beta: Values
    t_max: Values

    def ramp(
        self,
        born: Values,
        is_woman: Values,
        infected: Values,
        was_diagnosed: Values,
        diagnosed_partners: Values,
        start: Values,
    ) -> Ramp:
        until = born + self.t_max
        time = xp.minimum(start, until)
        level = (
            self.baseline
            + self.agefactor * (time - born)
            + self.genderfactor * is_woman
            + self.diagpartnersfactor * diagnosed_partners
            + self.isdiagnosedfactor * was_diagnosed
            + self.beta * (time - infected)
        )
        return Ramp(start, level, self.agefactor + self.beta, until)


class TransmissionHazard(NamedTuple):
    """The log hazard is the sum of `of_source` and `of_couple`. It is constant between events."""

    a: Values
    b: Values
    c: Values
    d1: Values
    d2: Values
    f1: Values
    f2: Values
    acute_factor: Values
    aids_factor: Values
    log10_highest_load: Values
    debut_age: Values

    @classmethod
    def of(cls, settings: HivSettings) -> "TransmissionHazard":
        p, load = settings.transmission.param, settings.person.vsp
        stages = load.toacute.x, load.toaids.x, xp.log10(load.maxvalue)
        return cls(p.a, p.b, p.c, p.d1, p.d2, p.f1, p.f2, *stages, settings.debut.debutage)

    @property
    def counts_partners(self) -> Values:
        return (self.d1 != 0) | (self.d2 != 0)

    def of_source(self, log10_load: Values, is_acute: Values, has_aids: Values) -> Values:
        """`log10_load` is the present set point, so the lowered one while on treatment."""
        chronic, cap = (self.b * 10.0 ** (-self.c * load) for load in (log10_load, self.log10_highest_load))
        raised = chronic + xp.log(xp.where(is_acute, self.acute_factor, self.aids_factor))
        staged = xp.where(self.b * self.c < 0, xp.minimum(raised, cap), xp.maximum(raised, cap))
        # A stage acts through the load, so not where the load has no effect.
        return self.a + xp.where((is_acute | has_aids) & (self.b * self.c != 0), staged, chronic)

    def of_couple(
        self, partners: tuple[Values, Values], to_woman: Values, her_reference_age: Values
    ) -> Values:
        """`partners` are the source's and the recipient's, and include this partnership."""
        youth = self.f1 * xp.exp(self.f2 * (her_reference_age - self.debut_age))
        return self.d1 * partners[0] + self.d2 * partners[1] + xp.where(to_woman & (self.f1 != 0), youth, 0.0)


class Hazards(NamedTuple):
    formation: FormationHazard
    dissolution: DissolutionHazard
    conception: ConceptionHazard
    diagnosis: DiagnosisHazard
    transmission: TransmissionHazard

    @classmethod
    def of(cls, settings: HivSettings) -> "Hazards":
        """Those of one phase."""

        def copied(hazard: Any, table: Any) -> Any:
            return hazard(*(getattr(table, name) for name in hazard._fields))

        return cls(
            FormationHazard.of(settings),
            copied(DissolutionHazard, settings.dissolution),
            copied(ConceptionHazard, settings.conception),
            copied(DiagnosisHazard, settings.diagnosis),
            TransmissionHazard.of(settings),
        )
