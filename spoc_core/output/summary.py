"""A plan in words."""

import math

from spoc_core.figures import percent
from spoc_core.output.plan import Plan


def headline(plan: Plan) -> str:
    count, coverage, certificate = len(plan.placements), plan.coverage, plan.certificate
    sensors = "1 sensor covers" if count == 1 else f"{count} sensors cover"
    within = "" if coverage.radius_m is None else f" within {math.ceil(coverage.radius_m * 100) / 100:.2f} m"
    answer = f"{sensors} {percent(coverage.checked_ratio)} of {coverage.target_m2 or 0:,.1f} m²{within}"
    if plan.status == "infeasible":
        return f"{answer}, short of the requirement."
    if certificate.gap is None:
        return f"{answer}."
    if certificate.gap == 0:
        return f"{answer}; proven best among the candidates."
    if certificate.of == "num_sensors":
        return f"{answer}; at least {certificate.bound:.0f} are needed among the candidates."
    return f"{answer}; proven within {percent(certificate.gap, up=True)} of the best among the candidates."


def describe(plan: Plan) -> str:
    coverage, certificate = plan.coverage, plan.certificate
    lines = [headline(plan), f"Positions in frame {plan.frame}, in metres:"]
    for number, placement in enumerate(plan.placements, 1):
        line = f"  {number:>3}  " + "  ".join(f"{value:8.3f}" for value in placement.position)
        if placement.goal is not None:
            line += "   base at " + "  ".join(f"{value:.3f}" for value in placement.goal)
        lines.append(line)
    lines.append(
        f"Coverage: {percent(coverage.checked_ratio)} on fresh samples, {percent(coverage.ratio)} on the "
        f"planning samples; all candidates together reach {percent(coverage.reachable_ratio)}."
    )
    if certificate.value is not None and certificate.bound is not None:
        lines.append(
            f"Certificate ({certificate.of}): value {certificate.value:.5g}, bound {certificate.bound:.5g}, "
            f"gap {percent(certificate.gap, up=True)}, {plan.status}."
        )
    return "\n".join(lines)
