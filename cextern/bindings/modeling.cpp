#include "bindings/common.hpp"
#include "rcr/modeling/fitter.hpp"

namespace rcr::bindings {
namespace {

using modeling::Rows;
using Numbers = py::array_t<double, kPacked | py::array::forcecast>;
using Hook = std::optional<py::function>;

Numbers copy_of(const std::vector<double>& values) {
  return Numbers(py::ssize_t(values.size()), values.data());
}

// Calls back into Python for whatever is not linear. The caller does not hold the GIL.
class PythonCurve : public modeling::LinearCurve {
 public:
  void evaluate(const double* sets, const Rows& rows, double* values) override {
    if (!values_of) return LinearCurve::evaluate(sets, rows, values);
    ask(*values_of, sets, rows.count, &rows, values, rows.size());
  }
  void differentiate(const double* sets, const Rows& rows, double* jacobian) override {
    if (!jacobian_of) return LinearCurve::differentiate(sets, rows, jacobian);
    ask(*jacobian_of, sets, rows.count, &rows, jacobian, n_parameters * rows.size());
  }
  void canonicalise(double* sets, std::size_t count) override {
    if (canonical_of) ask(*canonical_of, sets, count, nullptr, sets, count * n_parameters);
  }
  void log_prior(const double* sets, std::size_t count, double* densities) override {
    if (!prior_of) return Curve::log_prior(sets, count, densities);
    ask(*prior_of, sets, count, nullptr, densities, count);
  }
  bool apply_prior(double* parameters, const Rows& rows) override {
    if (posterior_of) ask(*posterior_of, parameters, 1, &rows, parameters, n_parameters);
    return posterior_of.has_value();
  }

  Hook values_of, jacobian_of, canonical_of, prior_of, posterior_of;

 private:
  void ask(const py::function& hook, const double* sets, std::size_t count, const Rows* rows,
           double* out, std::size_t size) const {
    const WithGil acquired;
    py::list arguments;
    arguments.append(Numbers({count, n_parameters}, sets));
    if (rows) {
      const std::size_t height = rows->shared ? 1 : count;
      arguments.append(py::array_t<py::ssize_t>({height, rows->width},
                                                reinterpret_cast<const py::ssize_t*>(rows->index)));
    }
    const auto answer = call_back(hook, py::tuple(arguments)).cast<Numbers>();
    if (std::size_t(answer.size()) != size) throw py::value_error("a hook gave the wrong shape");
    std::copy_n(answer.data(), size, out);
  }
};

py::dict report(const modeling::Fit& fit) {
  py::dict results;
  results["status"] = int(fit.status);
  results["parameters"] = copy_of(fit.parameters);
  results["sigma"] = fit.result.sigma;
  results["method"] = int(fit.result.method);
  results["n_subsets"] = fit.n_subsets;
  results["n_solved"] = fit.n_solved;
  results["n_clean"] = fit.n_clean;
  results["solutions"] = copy_of(fit.cloud.solutions);
  results["weights"] = copy_of(fit.cloud.weights);
  results["mean"] = copy_of(fit.cloud.mean);
  results["median"] = copy_of(fit.cloud.median);
  results["mode"] = copy_of(fit.cloud.mode);
  return results;
}

py::dict fit(const Calibration& calibration, const Numbers& y, const std::optional<Numbers>& errors,
             const std::vector<double>& guess, const std::vector<double>& lower,
             const std::vector<double>& upper, int method, std::uint64_t seed,
             std::size_t max_subsets, double precision, const std::optional<Numbers>& columns,
             const Hook& values, const Hook& jacobian, const Hook& canonical, const Hook& log_prior,
             const Hook& posterior) {
  const std::size_t n = std::size_t(y.size()), m = guess.size();
  if ((errors && errors->size() != y.size()) || lower.size() != m || upper.size() != m ||
      m > modeling::kMaxParameters ||
      (columns ? std::size_t(columns->size()) != n * m : !values || !jacobian)) {
    throw py::value_error("the arrays' shapes do not agree");
  }
  if (!std::all_of(y.data(), y.data() + n, [](double value) { return std::isfinite(value); })) {
    throw py::value_error("y must be finite");
  }

  PythonCurve curve;
  curve.assign(columns ? columns->data() : nullptr, n, m);
  curve.linear = columns.has_value();
  for (std::size_t j = 0; j < m; ++j) {
    if (!(lower[j] <= upper[j])) throw py::value_error("the bounds are out of order");
    if (lower[j] > -kInfinity || upper[j] < kInfinity) curve.linear = false;
  }
  curve.lower = lower;
  curve.upper = upper;
  curve.values_of = values;
  curve.jacobian_of = jacobian;
  curve.canonical_of = canonical;
  curve.prior_of = log_prior;
  curve.posterior_of = posterior;

  py::array_t<bool> kept(y.size());
  auto* flags = reinterpret_cast<std::uint8_t*>(kept.mutable_data());
  Call call(calibration);
  modeling::FitOptions options{make_options(method, true, std::nullopt), seed, max_subsets,
                               precision};
  options.keep_cloud = options.rough_model = true;
  modeling::CurveFitter fitter(call.context, options);
  const modeling::Fit* outcome;
  {
    const WithoutGil released;
    outcome = &fitter.fit(curve, y.data(), errors ? errors->data() : nullptr, guess.data(), flags);
  }
  py::dict results = report(*outcome);
  results["kept"] = kept;
  return results;
}

void bind(py::module_& module) {
  using py::arg;
  module.attr("MAX_PARAMETERS") = modeling::kMaxParameters;
  module.def("fit", &fit, arg("calibration"), arg("y"), arg("errors"), arg("guess"), arg("lower"),
             arg("upper"), arg("method"), arg("seed"), arg("max_subsets"), arg("precision"),
             py::kw_only(), arg("columns") = py::none(), arg("values") = py::none(),
             arg("jacobian") = py::none(), arg("canonical") = py::none(),
             arg("log_prior") = py::none(), arg("posterior") = py::none());
}

const Registration registration("modeling", bind);

}  // namespace
}  // namespace rcr::bindings
