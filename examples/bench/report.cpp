#include "report.hpp"

#include "calibration.hpp"
#include "program.hpp"

#include <algorithm>

namespace bench {
namespace {

using model::format;

struct Summary {
  Measurement best; // the fastest run, with the least memory and the worst residual of any
  double spread = 0;
  const char *status = "skipped";
};

Summary summarise(const Result &result, PetscReal tolerance) {
  Summary summary;
  if (result.runs.empty()) return summary;
  const auto [fastest, slowest] = std::minmax_element(
      result.runs.begin(), result.runs.end(), [](const auto &a, const auto &b) { return a.seconds() < b.seconds(); });
  Measurement &best = summary.best = *fastest;
  summary.spread = slowest->seconds() / fastest->seconds() - 1;
  for (const Measurement &run : result.runs) {
    best.bytes = std::fmin(best.bytes, run.bytes); // the first run also pages in code
    best.cycleSeconds = std::fmin(best.cycleSeconds, run.cycleSeconds);
    best.smootherSetUpSeconds = std::fmin(best.smootherSetUpSeconds, run.smootherSetUpSeconds);
    if (!(run.residual <= best.residual)) best.residual = run.residual;
  }
  summary.status = model::meetsTolerance(best.residual, tolerance) ? "ok" : "failed";
  if (result.sampled && std::isfinite(best.residual)) summary.status = "sampled";
  return summary;
}

} // namespace

std::string formatTable(const std::vector<Result> &results, PetscReal tolerance) {
  std::string text =
      "iterations  set-up s   total s  spread   ratio  residual         peak MB  vectors  B/row  method\n";
  const double peerSeconds = results[0].runs.empty() ? NAN : summarise(results[0], tolerance).best.seconds();
  for (const Result &result : results) {
    const char *label = result.method.label.c_str();
    if (result.runs.empty()) {
      text += format("skipped %s: %s\n", label, result.method.unavailable.c_str());
      continue;
    }
    const auto [best, spread, status] = summarise(result, tolerance);
    const double bytesPerRow = best.bytes / static_cast<double>(best.rows);
    text += format("%10" PetscInt_FMT " %9.3g %9.4g %6.0f%% %7.2f  %8.1e %-7s %7.1f %8.1f %6.0f  %s\n", best.iterations,
                   best.setUpSeconds, best.seconds(), 100 * spread, peerSeconds / best.seconds(), best.residual, status,
                   best.bytes / 1e6, bytesPerRow / sizeof(PetscScalar), bytesPerRow, label);
    if (!std::isnan(best.cycleSeconds)) {
      text +=
          format("%12sone cycle %.4g s, smoothers' set-up %.4g s\n", "", best.cycleSeconds, best.smootherSetUpSeconds);
    }
    if (best.messages > 0) text += format("%12s%.0f messages\n", "", best.messages);
  }
  return text;
}

std::string formatCsv(const std::vector<Result> &results, PetscReal tolerance) {
  std::string text = "method,status,rows,iterations,setup_seconds,seconds,spread,residual,bytes,messages,"
                     "cycle_seconds,smoother_setup_seconds,runs,note\n";
  for (const Result &result : results) {
    const auto [best, spread, status] = summarise(result, tolerance);
    text += format("\"%s\",%s,%" PetscInt_FMT ",%" PetscInt_FMT ",%g,%g,%g,%g,%.0f,%.0f,%g,%g,%zu,\"%s\"\n",
                   result.method.label.c_str(), status, best.rows, best.iterations, best.setUpSeconds, best.seconds(),
                   spread, best.residual, best.bytes, best.messages, best.cycleSeconds, best.smootherSetUpSeconds,
                   result.runs.size(), result.method.unavailable.c_str());
  }
  return text;
}

} // namespace bench
