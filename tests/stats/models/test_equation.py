import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from monitor import StudyOptions, compare_models, fit_model
from monitor.stats.models import custom
from monitor.stats.models.equation import read_equation
from tests.stats.textbook import growing, simulate_curve

EXPONENTIAL = "a*(1-exp(-b*t))"
COUNTS = [40, 33, 27, 22, 18, 15, 12, 10, 8, 7, 5, 4]


@pytest.mark.parametrize(
    ("name", "equation", "kind", "method"),
    [
        ("goel-okumoto", EXPONENTIAL, "counts", "mle"),
        ("goel-okumoto", "m(t) = a - a*e^(-b*t)", "times", "lse"),
        ("delayed-s", "N*(1-(1+phi*t)*exp(-phi*t))", "times", "mle"),
        ("weibull", "a*(1-exp(-b*t**c))", "counts", "lse"),
        ("musa-okumoto", "ln(1+lambda0*theta*t)/theta", "times", "mle"),
        ("power", "a*t^b", "counts", "mle"),
    ],
)
def test_an_equation_gives_the_fit_of_the_model_that_it_spells(name, equation, kind, method):
    in_seconds = {key: value if key == "counts" else value * 3600 for key, value in growing(kind).items()}
    own = fit_model(equation=equation, **in_seconds, method=method)
    known = fit_model(name, **in_seconds, method=method)
    assert (own.name, own.at_limit, own.note) == ("custom", False, "")
    assert own.params == approx(known.params, rel=2e-3)
    assert own.aic == approx(known.aic, abs=1e-2)
    times = known.end * np.array([0.1, 1, 2])
    assert own.intensity(times) == approx(known.intensity(times), rel=2e-3)
    assert own.reliability(3600) == approx(known.reliability(3600), rel=2e-3)
    assert own.remaining == (known.remaining and approx(known.remaining, rel=1e-2))
    for parameter, bounds in known.confidence_intervals().items():
        assert np.log(own.confidence_intervals()[parameter]) == approx(
            np.log(bounds), abs=0.1 * np.ptp(np.log(bounds))
        )


def test_an_equation_that_no_model_has_gives_back_its_parameters():
    counts = np.diff(900 * np.exp(-4 * np.exp(-0.2 * np.arange(41))) + 3 * np.arange(41))
    fit = fit_model(equation="a*exp(-lambda*exp(-φ*t)) + c*t", counts=counts)
    assert fit.params == approx({"a": 900, "lambda": 4, "φ": 0.2, "c": 3}, rel=1e-3)
    assert (fit.mean(0), fit.remaining) == (0, None)
    assert fit_model(equation="rate*t", counts=COUNTS).params == approx({"rate": np.mean(COUNTS)}, rel=1e-4)


@pytest.mark.parametrize("function", ["exp", "expm1", "log", "ln", "log1p", "sqrt", "tanh", "atan", "erf"])
def test_the_slope_is_the_derivative_of_the_value(function):
    term = read_equation(f"{function}(a*t) / (2 + t) - t^a * (+3)^-t + (1+t)^a").term
    a, t = [np.array(0.7)], np.array([0.2, 1.5])
    assert term.slope(a, t) == approx((term.value(a, t + 1e-6) - term.value(a, t - 1e-6)) / 2e-6, rel=1e-6)


@pytest.mark.parametrize(
    ("equation", "counts"),
    [(EXPONENTIAL, COUNTS[::-1]), ("a-a*exp(-b*t)", [5, 5, 5, 5, 5, 6]), ("a*c*(1-exp(-b*t))", COUNTS)],
)
def test_parameters_that_the_data_cannot_tell_are_said_to_be_at_a_limit(equation, counts):
    fit = fit_model(equation=equation, counts=counts)
    assert fit.at_limit and "do not pin down" in fit.note
    assert fit.loglik == approx(fit_model("goel-okumoto", counts).loglik, abs=1e-3)


def test_an_equation_is_validated_and_ranked_like_its_twin():
    options = StudyOptions(
        ("goel-okumoto", "power"), equation=EXPONENTIAL, refit_every=25, combinations=False
    )
    study = compare_models(**simulate_curve("goel-okumoto", "counts", 0), options=options)
    own, known, wrong = ({r.name: r for r in study.results}[name] for name in ("custom", *options.models))
    assert own.accuracy.prequential == approx(known.accuracy.prequential, rel=1e-5)
    assert own.goodness.ks_p == approx(known.goodness.ks_p, abs=0.01)
    assert own.rank < wrong.rank


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        ("print('a')*t", "but it has"),
        ("a.real*t", "but it has '.'"),
        ("a*t if a else t", "missing"),
        ("a*[t]", "but it has"),
        ("open(a*t)", "only the functions"),
        ("a(1-exp(-b*t))", r"not a\(\.\.\.\). Is a \* missing"),
        ("a*(1-exp(-b*t)", "missing"),
        ("2a*t", "missing"),
        ("a*exp*t", "missing"),
        ("exp(*a)*t", "missing"),
        ("a//t", "missing"),
        ("", "missing"),
        ("a*x", "depend on the time"),
        ("3*t", "1 to 6 parameters"),
        ("a*b*c*d*f*g*h*t", "1 to 6 parameters"),
        ("a*t" + "+t" * 200, "at most 300"),
        ("a*t*9**9**9**9", "cannot describe"),
        ("-a*t", "rises from there"),
        ("a*log(t)", "finite at t = 0"),
        (5, "must be text"),
    ],
)
def test_anything_but_a_rising_curve_in_plain_arithmetic_is_refused(equation, message):
    with pytest.raises(ValueError, match=message):
        fit_model(equation=equation, counts=COUNTS)


def test_an_equation_and_a_name_must_agree():
    for name, equation in (("power", EXPONENTIAL), ("custom", None)):
        with pytest.raises(ValueError, match="go together"):
            fit_model(name, COUNTS, equation=equation)


TERMS = st.recursive(
    st.sampled_from(["a", "b", "t", "t", "0", "2", "1e400"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "log", "sqrt", "-"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=25)
@given(TERMS, st.sampled_from("+*^"), st.sampled_from(["counts", "intervals"]))
def test_any_arithmetic_is_fitted_or_refused_in_words(term, operator, kind):
    try:
        fit = fit_model(equation=f"a*t{operator}{term}", **{kind: [9, 0, 4, 2, 1]})
    except ValueError as error:
        assert "cannot describe" in str(error)
    else:
        assert 0 < fit.mean(fit.end) < np.inf
        assert 0 <= fit.reliability(1) <= 1


def test_a_curve_that_starts_above_zero_keeps_its_digits_at_a_limit():
    counts = [15, 29, 22, 37, 2, 5, 36, 29, 4, 27]
    fit = fit_model(equation="a*exp(-b*exp(-c*t))", counts=counts, method="lse")
    assert fit.mean(10) == approx(sum(counts), rel=0.05)


def test_a_search_stops_when_its_work_is_used_up_and_says_so(monkeypatch):
    equation = "a*(1-EXP(-b*t^c))"
    whole = fit_model(equation=equation, counts=COUNTS)
    monkeypatch.setattr(custom, "_MOST_WORK", 1)
    cut = fit_model(equation=equation, counts=COUNTS)
    assert whole.converged and "did not converge" in cut.note
    assert whole.loglik - 10 < cut.loglik < whole.loglik


def test_a_term_that_has_died_away_adds_no_slope_although_its_exponent_overflows():
    with np.errstate(all="ignore"):
        slope = read_equation("a*(1-exp(-t^c))+d*t").term.slope(np.array([1.0, 80.0, 0.5]), np.array(1e5))
    assert slope == 0.5
