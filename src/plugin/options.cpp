#include "plugin/options.hpp"

#include <cmath>

#include "support/text.hpp"

namespace cjm {
namespace {

/// Nothing unless the text is numbers between commas.
std::optional<std::vector<double>> parseNumbers(const std::string &words) {
  std::vector<double> numbers;
  std::istringstream stream(words + ',');
  stream.imbue(std::locale::classic());
  char separator = 0;
  for (double number = 0; stream >> number >> separator && separator == ',';) {
    numbers.push_back(number);
    if (stream.peek() == EOF) return numbers;
  }
  return std::nullopt;
}

} // namespace

PetscErrorCode OptionReader::word(const char *name, const char *help, const std::string &shown,
                                  std::optional<std::string> &value) const {
  std::vector<char> buffer(1 << 16);
  PetscBool set = PETSC_FALSE;
  PetscCall(PetscOptionsString(name, help, nullptr, shown.c_str(), buffer.data(), buffer.size(), &set));
  // PETSc's versions disagree on whether an option with no value is set.
  PetscCall(PetscOptionsHasName(PetscOptionsObject->options, PetscOptionsObject->prefix, name, &set));
  if (set) value = buffer.data();
  return PETSC_SUCCESS;
}

PetscErrorCode OptionReader::choice(const char *name, const char *help, const std::vector<const char *> &choices,
                                    int &index) const {
  PetscInt chosen = index;
  PetscCall(PetscOptionsEList(name, help, nullptr, choices.data(), static_cast<PetscInt>(choices.size()),
                              choices[index], &chosen, nullptr));
  index = static_cast<int>(chosen);
  return PETSC_SUCCESS;
}

PetscErrorCode OptionReader::flag(const char *name, const char *help, bool current, std::optional<bool> &value) const {
  PetscBool chosen = current ? PETSC_TRUE : PETSC_FALSE;
  PetscBool set = PETSC_FALSE;
  PetscCall(PetscOptionsBool(name, help, nullptr, chosen, &chosen, &set));
  if (set) value = chosen == PETSC_TRUE;
  return PETSC_SUCCESS;
}

PetscErrorCode OptionReader::count(const char *name, const char *help, std::optional<Count> &value) const {
  std::optional<std::string> given;
  PetscCall(word(name, help, value ? text(*value) : "automatic", given));
  if (!given) return PETSC_SUCCESS;
  const auto numbers = *given == "PETSC_DECIDE" ? std::vector<double>{PETSC_DECIDE} : parseNumbers(*given);
  const bool whole = numbers && numbers->size() == 1 &&
                     std::abs(numbers->front()) <= static_cast<double>(PETSC_MAX_INT / 2) * 2 &&
                     numbers->front() == std::floor(numbers->front());
  PetscCheck(whole, PetscOptionsObject->comm, PETSC_ERR_ARG_WRONG, "%s takes a whole number, at least 1, not \"%s\"",
             name, given->c_str());
  return checkedCount(PetscOptionsObject->comm, name, static_cast<Count>(std::min(numbers->front(), 9e18)), value);
}

PetscErrorCode OptionReader::real(const char *name, const char *help, double &value) const {
  std::optional<std::string> given;
  PetscCall(word(name, help, text(value), given));
  if (!given) return PETSC_SUCCESS;
  const auto numbers = parseNumbers(*given);
  PetscCheck(numbers && numbers->size() == 1, PetscOptionsObject->comm, PETSC_ERR_ARG_WRONG,
             "%s takes one number, not \"%s\"", name, given->c_str());
  value = numbers->front();
  return PETSC_SUCCESS;
}

PetscErrorCode OptionReader::interval(const char *name, const char *form, const char *help,
                                      std::optional<Interval> &value) const {
  std::optional<std::string> given;
  PetscCall(word(name, help, value ? text(value->low, ',', value->high) : form, given));
  if (!given) return PETSC_SUCCESS;
  const auto numbers = parseNumbers(*given);
  PetscCheck(numbers && numbers->size() == 2, PetscOptionsObject->comm, PETSC_ERR_ARG_WRONG,
             "%s takes two numbers, %s, with decimal points, not \"%s\"", name, form, given->c_str());
  return checkedInterval(PetscOptionsObject->comm, name, form, {numbers->front(), numbers->back()}, value);
}

PetscErrorCode OptionReader::list(const char *name, const char *help,
                                  std::optional<std::vector<double>> &values) const {
  std::optional<std::string> given;
  PetscCall(word(name, help, "a,b,...", given));
  if (!given) return PETSC_SUCCESS;
  values = parseNumbers(*given);
  PetscCheck(values, PetscOptionsObject->comm, PETSC_ERR_ARG_WRONG,
             "%s takes positive numbers between commas, not \"%.60s\"", name, given->c_str());
  return PETSC_SUCCESS;
}

PetscErrorCode checkedCount(MPI_Comm comm, const char *name, Count count, std::optional<Count> &value) {
  PetscCheck(count >= 1 || count == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%s takes a whole number, at least 1, not %" PetscInt64_FMT, name, static_cast<PetscInt64>(count));
  value = count >= 1 ? std::optional(count) : std::nullopt;
  return PETSC_SUCCESS;
}

PetscErrorCode checkedInterval(MPI_Comm comm, const char *name, const char *form, Interval interval,
                               std::optional<Interval> &value) {
  const bool withdrawn = interval.low == PETSC_DECIDE && interval.high == PETSC_DECIDE;
  PetscCheck(withdrawn || (interval.low > 0 && interval.low <= interval.high && std::isfinite(interval.high)), comm,
             PETSC_ERR_ARG_OUTOFRANGE, "%s takes %s: two finite, positive numbers, the smaller first, not %g,%g", name,
             form, interval.low, interval.high);
  value = withdrawn ? std::nullopt : std::optional(interval);
  return PETSC_SUCCESS;
}

} // namespace cjm
