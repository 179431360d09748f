"""Nature: the adversary who picks the worst distribution in the ambiguity set.

Her problem is the inner minimisation, min over F of Rev(menu, F)/Rev*(F). There is one method for
each form that the set can take: bounds on shares, a shape, moments, or a Wasserstein ball.
"""

from robust_mechanisms._engine.game import Nature
from robust_mechanisms._engine.nature.demand import DemandNature, Envelope
from robust_mechanisms._engine.nature.margins import InMargins
from robust_mechanisms._engine.nature.wasserstein import WassersteinNature
from robust_mechanisms._naming import named
from robust_mechanisms._objective import Objective
from robust_mechanisms.knowledge._base import Knowledge
from robust_mechanisms.knowledge._statements import Ball, Moment, Shape, Shares


def opponent(known: Knowledge, objective: Objective) -> Nature:
    """The nature that the seller's side plays against, which hides a unit cost from it."""
    nature = nature_of(known, objective)
    return InMargins(nature) if objective.cost else nature


def nature_of(known: Knowledge, objective: Objective) -> Nature:
    """The simplest nature that can follow every statement of a single set."""
    statements = known._statements()
    if balls := [s for s in statements if isinstance(s, Ball)]:
        if len(statements) > 1:
            raise ValueError(
                "a Wasserstein ball cannot be combined with other knowledge; design for each "
                "alone, since either guarantee also holds when both are true"
            )
        return WassersteinNature(balls[0], known.high, objective)
    bounds = Envelope([s for s in statements if isinstance(s, Shares)], known.high)
    moments = [s for s in statements if isinstance(s, Moment)]
    shapes = list({s.text: s for s in statements if isinstance(s, Shape)}.values())
    # Each is imported when needed, because it loads a large library.
    if shapes:
        from robust_mechanisms._engine.nature.shape import ShapeNature

        others = [f"{shape.text} demand" for shape in shapes[1:]] + [m.text for m in moments]
        if others:
            raise ValueError(
                f"{shapes[0].text} demand can be combined only with Demand, Quantile and Support, "
                f"not with {others[0]!r}; leave out one of the two"
            )
        if not objective.is_ratio:
            raise ValueError(
                f"with {shapes[0].text} demand only {named('objective', 'ratio')} is supported, "
                "not revenue, regret or weighted; leave out the shape for those"
            )
        if objective.cost:
            raise ValueError(
                f"with {shapes[0].text} demand a {named('cost')} is not supported; leave out the "
                "shape, which gives a lower guarantee that still holds"
            )
        return ShapeNature(shapes[0], bounds, known.high, objective)
    if moments:
        from robust_mechanisms._engine.nature.moments import MomentNature

        return MomentNature(moments, bounds, known.high, objective)
    return DemandNature(bounds, known.high, objective)
