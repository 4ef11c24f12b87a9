#include "report.hpp"

#include "calibration.hpp"
#include "program.hpp"

#include <algorithm>

namespace bench {
namespace {

using model::format;

struct Summary {
  Measurement typical; // the median of each figure, and the worst residual
  double spread = 0;
  const char *status = "skipped";
};

std::vector<double> column(const Result &result, double Measurement::*figure) {
  std::vector<double> values;
  values.reserve(result.runs.size());
  for (const Measurement &run : result.runs) values.push_back(run.*figure);
  return values;
}

Summary summarise(const Result &result, PetscReal tolerance) {
  Summary summary;
  if (result.runs.empty()) return summary;
  Measurement &typical = summary.typical = result.runs[0];
  for (const auto figure :
       {&Measurement::seconds, &Measurement::setUpSeconds, &Measurement::bytes, &Measurement::productSeconds,
        &Measurement::cycleSeconds, &Measurement::overheadProducts, &Measurement::refreshProducts}) {
    typical.*figure = median(column(result, figure));
  }
  const std::vector<double> times = column(result, &Measurement::seconds);
  const auto [fastest, slowest] = std::minmax_element(times.begin(), times.end());
  summary.spread = (*slowest - *fastest) / typical.seconds;
  for (const Measurement &run : result.runs) typical.noteResidual(run.residual);
  summary.status = model::meetsTolerance(typical.residual, tolerance) ? "ok" : "failed";
  if (typical.sampled && std::isfinite(typical.residual)) summary.status = "sampled";
  return summary;
}

} // namespace

std::string formatTable(const std::vector<Result> &results, PetscReal tolerance) {
  std::string text =
      "iterations  set-up s   total s  in products: set-up   total  spread   ratio  residual         B/row  method\n";
  const double peerSeconds = results[0].runs.empty() ? NAN : summarise(results[0], tolerance).typical.seconds;
  for (const Result &result : results) {
    const char *label = result.method.label.c_str();
    if (result.runs.empty()) {
      text += format("skipped %s: %s\n", label, result.method.unavailable.c_str());
      continue;
    }
    const auto [run, spread, status] = summarise(result, tolerance);
    text += format("%10" PetscInt_FMT " %9.3g %9.4g %20.1f %7.1f %6.0f%% %7.2f  %8.1e %-7s %5.0f  %s\n", run.iterations,
                   run.setUpSeconds, run.seconds, run.setUpSeconds / run.productSeconds,
                   run.seconds / run.productSeconds, 100 * spread, peerSeconds / run.seconds, run.residual, status,
                   run.bytes / static_cast<double>(run.rows), label);
    const auto note = [&](const char *pattern, double value) {
      if (!std::isnan(value)) text += format(pattern, "", value);
    };
    note("%12sone V-cycle: %.4g s\n", run.cycleSeconds);
    note("%12soutside the sweeps: %.1f products a solve\n", run.overheadProducts);
    note("%12sset-up after new values: %.1f products\n", run.refreshProducts);
    if (run.messages > 0) note("%12s%.0f messages\n", run.messages);
  }
  return text;
}

std::string formatCsv(const std::vector<Result> &results, PetscReal tolerance) {
  std::string text = "method,status,rows,iterations,setup_seconds,seconds,spread,residual,bytes,messages,"
                     "cycle_seconds,overhead_products,refresh_products,runs,note\n";
  for (const Result &result : results) {
    const auto [run, spread, status] = summarise(result, tolerance);
    text += format("\"%s\",%s,%" PetscInt_FMT ",%" PetscInt_FMT ",%g,%g,%g,%g,%.0f,%.0f,%g,%g,%g,%zu,\"%s\"\n",
                   result.method.label.c_str(), status, run.rows, run.iterations, run.setUpSeconds, run.seconds, spread,
                   run.residual, run.bytes, run.messages, run.cycleSeconds, run.overheadProducts, run.refreshProducts,
                   result.runs.size(), result.method.unavailable.c_str());
  }
  return text;
}

} // namespace bench
