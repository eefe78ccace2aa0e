"""Every method, by the name that users give as `template` or as `method`."""

from marasca.bounds.templates import FIXED
from marasca.methods.fixed import FixedTemplate
from marasca.methods.local_tests import BONFERRONI, FISHER, HOMMEL, SIDAK, SIMES
from marasca.methods.meinshausen import Meinshausen
from marasca.methods.method import PermutationMethod

TEMPLATES: dict[str, PermutationMethod] = {
    method.name: method for method in (*map(FixedTemplate, FIXED.values()), Meinshausen())
}
LOCAL_TESTS = {test.name: test for test in (SIMES, HOMMEL, FISHER, SIDAK, BONFERRONI)}

PERMUTATION = "permutation"
METHODS = (PERMUTATION, *LOCAL_TESTS)
DEFAULT_TEMPLATE, DEFAULT_LOCAL_TEST = next(iter(TEMPLATES)), next(iter(LOCAL_TESTS))
