"""Every method, by the name that users give as `template` or as `method`. Local tests are in `LOCAL_TESTS`.

A *method* is a way from p-values to bounds on the number of truly differential genes. The option `method` names either
a *local test*, such as Simes', which trusts the p-values, or permutation. With permutation, `template` names a family
of curves that give a threshold for the i-th smallest p-value, such as λi/m. The permutations choose the curve.
"""

from marasca.arguments import checked_choice
from marasca.bounds.templates import FIXED
from marasca.errors import OptionInputError, listing
from marasca.methods.fixed import FixedTemplate
from marasca.methods.local_tests import LOCAL_TESTS, SIMES
from marasca.methods.meinshausen import Meinshausen
from marasca.methods.method import Method, PermutationMethod
from marasca.options import PERMUTATION, AppliesTo, Options, names_of_options

TEMPLATES: dict[str, PermutationMethod] = {
    method.name: method for method in (*map(FixedTemplate, FIXED.values()), Meinshausen())
}
DEFAULT_LOCAL_TEST = SIMES.name


def method_names() -> list[str]:
    """List the values of the option `method`."""
    return [PERMUTATION, *LOCAL_TESTS]


def method_of(options: Options) -> Method:
    """Give the method that the options ask for. Refuse an unknown name, and options that the method does not take."""
    checked_choice("method", options.method, method_names())
    if options.permutes:
        return template_of(options)

    idle = [name for name in names_of_options(applies_to=AppliesTo.PERMUTED) if options.is_set(name)]
    if idle:
        names = ", ".join(f"`{name}`" for name in idle)
        raise OptionInputError(f"The method {options.method!r} permutes nothing. Leave out {names}.", *idle, "method")
    return LOCAL_TESTS[options.method]


def template_of(options: Options) -> PermutationMethod:
    """Give the permutation method that `template` names. Refuse an option that only other templates take."""
    template = TEMPLATES[checked_choice("template", options.template, list(TEMPLATES))]
    for name in names_of_options(applies_to=AppliesTo.PERMUTED):
        owners = [other.name for other in TEMPLATES.values() if name in other.own_options]
        if owners and options.is_set(name) and template.name not in owners:
            noun = "template" if len(owners) == 1 else "templates"
            message = f"`{name}` belongs to the {noun} {listing(owners)}, not {template.name!r}. Leave it out."
            raise OptionInputError(message, name, "template")
    return template
