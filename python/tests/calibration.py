"""The check that a test of randomness rejects random patterns as often as it says."""

import os

from scipy import stats

LONG = 10 if "PVMC_LONG_TESTS" in os.environ else 1
"""The factor on the number of random patterns."""


def assert_calibrated(label, patterns):
    """Check that p ≤ 0.05, p ≤ 0.5 and "clustered" each come as often as they should, within 4σ.

    With 39 simulations, p is 0.05 just if the pattern is the most extreme on one side.
    """
    results = [found.test(39, seed) for seed, found in enumerate(patterns)]
    rejected = sum(result.pvalue <= 0.05 for result in results)
    clustered = sum(result.direction == "clustered" for result in results)
    lower_half = sum(result.pvalue <= 0.5 for result in results)
    print(f"{label}: p ≤ 0.05 in {rejected} of {len(results)}, and {clustered} lean towards clustered")
    for found, share in [(rejected, 0.05), (clustered, 0.5), (lower_half, 0.5)]:
        assert stats.binomtest(found, len(results), share).pvalue > 2 * stats.norm.sf(4)
