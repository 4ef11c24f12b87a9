#include "plugin/view.hpp"

#include "plugin/ksp.hpp"
#include "plugin/names.hpp"
#include "support/object.hpp"
#include "support/text.hpp"

namespace cjm {

void describeBounds(const Setup &setup, Lines &lines) {
  const Bounds &bounds = setup.bounds;
  if (bounds.source == Source::automatic) return;
  const char *upper = bounds.source == Source::user ? "given" : bounds.proven() ? "proven" : "estimated";
  const bool lowIsUsed = setup.role() == Role::solver;
  // Only a solver can learn a lower bound, so for the others a first guess means nothing.
  const std::string low = bounds.settled || lowIsUsed ? text(setup.knownSpectrum().low) : "unknown";
  lines.push_back(text("bounds: [", low, ", ", bounds.spectrum.high, "] from ",
                       sourceNames[static_cast<int>(bounds.source)], ", upper bound ", upper,
                       !bounds.settled && setup.levels.lowestEigenvalue() ? ", lower bound from the levels"
                       : bounds.learned                                   ? ", lower bound learned"
                       : bounds.settled || !lowIsUsed                     ? ""
                                                                          : ", lower bound a first guess",
                       setup.system().sign() < 0 ? ", for the negated operator" : ""));
  lines.push_back(text("bounds took ", bounds.products, " products"));
}

void describeSweeper(const Setup &setup, Lines &lines) {
  const SweeperChoice &sweepers = setup.levels.sweepers() ? *setup.levels.sweepers() : setup.latestSweepers();
  const SweeperTraits *traits = sweepers.traits();
  if (!traits) return;
  lines.push_back(text("sweeper: ", traits->name, ", precision ", precisionNames[traits->single ? 1 : 0], ", delta ",
                       traits->delta));
  if (!sweepers.passedOver().empty()) lines.push_back("passed over: " + sweepers.passedOver());
}

PetscErrorCode print(PetscViewer viewer, const Lines &lines) {
  if (!isOneOf(asObject(viewer), {PETSCVIEWERASCII})) return PETSC_SUCCESS;
  for (const std::string &line : lines) PetscCall(PetscViewerASCIIPrintf(viewer, "  %s\n", line.c_str()));
  return PETSC_SUCCESS;
}

PetscErrorCode viewKsp(KSP ksp, PetscViewer viewer) {
  const auto &[setup, polynomial, outcome] = *dataOf(ksp)->state;
  if (setup.generation() == 0) return print(viewer, {"not set up yet"});
  const bool solver = setup.role() == Role::solver;
  Count predicted = 0;
  Lines lines;
  PetscCall(predictedSweeps(ksp, predicted));
  if (std::string note = dataOf(ksp)->defaultPc.describe(ksp); !note.empty()) lines.push_back(std::move(note));
  if (solver) {
    const Lines levels = setup.levels.describe();
    lines.insert(lines.end(), levels.begin(), levels.end());
  }
  describeBounds(setup, lines);
  if (outcome.longest > 0) {
    const std::string extent = solver ? text("longest cycle ", outcome.longest)
                                      : text("degree ", outcome.longest, " on [", polynomial.interval().low, ", ",
                                             polynomial.interval().high, "]");
    lines.push_back(text("polynomial: ", kindNames[static_cast<int>(outcome.kind)],
                         outcome.kind == Kind::given ? " weights, " : " kind, ", extent, ", ordering ",
                         orderingNames[indexOf(outcome.ordering)]));
  }
  lines.push_back(text("sweeps: ", predicted, " predicted, ", outcome.sweeps, " used in ", outcome.cycles, " cycles"));
  if (outcome.combined > 0) lines.push_back(text("combined: ", outcome.combined, " cycles by ", outcome.combination));
  if (outcome.cycles > 0 || setup.role() == Role::smoother) describeSweeper(setup, lines);
  if (!outcome.cause.empty()) lines.push_back("cause: " + outcome.cause);
  return print(viewer, lines);
}

} // namespace cjm
