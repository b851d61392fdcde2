"""What the checkpoints of version 0.2.0 may have got wrong. Their sequences always hold."""

from flowshop.core.problem import Problem
from flowshop.core.search import Findings

FAULTY_VERSION = "0.2.0"
#: On a longer horizon, that version gave HiGHS numbers on which it can prove a wrong bound.
_SAFE_FOR_HIGHS = 10**5
#: It rounded a no-wait shop wrongly once the horizon had more bits than the chain bound keeps,
_CHAIN_BITS = 22
#: or than a subset table keeps beside the mass of its paths.
_TABLE_BITS = 28
#: That mass was at most this much for each job.
_MASS_PER_JOB = 16
#: Under tardiness it had this many bits more.
_SHARE_BITS = 4


def has_doubtful_proof(problem: Problem) -> bool:
    """Whether that version's own bounds, and the subtrees that it closed, may be wrong."""
    if "no-wait" not in problem.constraints:
        return False
    mass = 1
    if problem.summed:
        mass = min(sum(problem.weights.tolist()), _MASS_PER_JOB * problem.n)
        mass <<= 0 if problem.linear else _SHARE_BITS
    return problem.horizon.bit_length() > min(_CHAIN_BITS, _TABLE_BITS - mass.bit_length())


def without_doubtful_bounds(findings: Findings, problem: Problem) -> Findings:
    if has_doubtful_proof(problem):
        findings = findings._replace(own_bound=0, proved_by="")
    if has_doubtful_proof(problem) or problem.horizon > _SAFE_FOR_HIGHS:
        kept = {name: bound for name, bound in findings.solver_bounds.items() if name != "mip"}
        findings = findings._replace(solver_bounds=kept)
    return findings
