#include "report.hpp"

#include "calibration.hpp"
#include "program.hpp"
#include "statistics.hpp"

#include <algorithm>

namespace bench {
namespace {

using model::format;

struct Summary {
  Measurement typical; // the median of each figure, and the worst residual
  const char *status = "skipped";
};

Summary summarise(const Result &result, PetscReal tolerance) {
  Summary summary;
  if (result.runs.empty()) return summary;
  Measurement &typical = summary.typical = result.runs[0];
  for (const auto figure :
       {&Measurement::seconds, &Measurement::setUpSeconds, &Measurement::bytes, &Measurement::laterSeconds,
        &Measurement::cycleSeconds, &Measurement::overheadProducts, &Measurement::refreshProducts}) {
    typical.*figure = median(result.all(figure));
  }
  for (const Measurement &run : result.runs) typical.noteResidual(run.residual);
  summary.status = model::meetsTolerance(typical.residual, tolerance) ? "ok" : "failed";
  if (typical.sampled && std::isfinite(typical.residual)) summary.status = "sampled";
  if (typical.cutOff) summary.status = "cut";
  return summary;
}

// One unit for all methods, from the products that followed every run.
double productSeconds(const std::vector<Result> &results) {
  std::vector<double> times;
  for (const Result &result : results) {
    for (const Measurement &run : result.runs) times.push_back(run.productSeconds);
  }
  return times.empty() ? NAN : median(times);
}

} // namespace

std::vector<double> Result::all(double Measurement::*figure) const {
  std::vector<double> values;
  values.reserve(runs.size());
  for (const Measurement &run : runs) values.push_back(run.*figure);
  return values;
}

std::string formatTable(const std::vector<Result> &results, PetscReal tolerance) {
  std::string text = "iterations  set-up s   total s  in products: set-up   total  runs   +-   ratio  residual         "
                     "B/row  method\n";
  const double peerSeconds = results[0].runs.empty() ? NAN : summarise(results[0], tolerance).typical.seconds;
  const double product = productSeconds(results);
  for (const Result &result : results) {
    const char *label = result.method.label.c_str();
    if (result.runs.empty()) {
      text += format("skipped %s: %s\n", label, result.method.unavailable.c_str());
      continue;
    }
    const auto [run, status] = summarise(result, tolerance);
    const double error = uncertainty(result.all(&Measurement::seconds));
    text += format("%10" PetscInt_FMT " %9.3g %9.4g %20.1f %7.1f %5zu %4s %7.2f  %8.1e %-7s %5.0f  %s\n",
                   run.iterations, run.setUpSeconds, run.seconds, run.setUpSeconds / product, run.seconds / product,
                   result.runs.size(), std::isnan(error) ? "" : format("%.0f%%", 100 * error).c_str(),
                   peerSeconds / run.seconds, run.residual, status, run.bytes / static_cast<double>(run.rows), label);
    const auto note = [&](const char *pattern, double value) {
      if (!std::isnan(value)) text += format(pattern, "", value);
    };
    note("%12sa later solve: %.1f products\n", run.laterSeconds / product);
    note("%12sone V-cycle: %.4g s\n", run.cycleSeconds);
    note("%12soutside the sweeps: %.1f products a solve\n", run.overheadProducts);
    note("%12sset-up after new values: %.1f products\n", run.refreshProducts);
    if (run.messages > 0) note("%12s%.0f messages\n", run.messages);
  }
  return text;
}

std::string formatCsv(const std::vector<Result> &results, PetscReal tolerance) {
  std::string text = "method,status,rows,iterations,setup_seconds,seconds,uncertainty,product_seconds,residual,bytes,"
                     "messages,later_iterations,later_seconds,later_uncertainty,cycle_seconds,cycle_uncertainty,"
                     "overhead_products,refresh_products,least_seconds,runs,note\n";
  for (const Result &result : results) {
    const auto [run, status] = summarise(result, tolerance);
    const auto withError = [&result, &typical = run](double Measurement::*figure) {
      return format("%g,%g,", typical.*figure, uncertainty(result.all(figure)));
    };
    text += format("\"%s\",%s,%" PetscInt_FMT ",%" PetscInt_FMT ",%g,", result.method.label.c_str(), status, run.rows,
                   run.iterations, run.setUpSeconds);
    text += withError(&Measurement::seconds);
    text += format("%g,%g,%.0f,%.0f,%" PetscInt_FMT ",", productSeconds(results), run.residual, run.bytes, run.messages,
                   run.laterIterations);
    text += withError(&Measurement::laterSeconds) + withError(&Measurement::cycleSeconds);
    const std::vector<double> seconds = result.all(&Measurement::seconds);
    const double least = seconds.empty() ? NAN : *std::min_element(seconds.begin(), seconds.end());
    text += format("%g,%g,%g,%zu,\"%s\"\n", run.overheadProducts, run.refreshProducts, least, result.runs.size(),
                   result.method.unavailable.c_str());
  }
  return text;
}

} // namespace bench
