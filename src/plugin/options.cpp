#include "plugin/options.hpp"

#include <petsc/private/petscimpl.h>

#include <array>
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
  // This call serves -help. It would cut a long value off, and versions disagree on whether an empty one is set.
  std::array<char, 8> start{};
  PetscCall(PetscOptionsString(name, help, nullptr, shown.c_str(), start.data(), start.size(), nullptr));
  const char *whole = nullptr;
  PetscBool set = PETSC_FALSE;
  PetscCall(PetscOptionsFindPair(PetscOptionsObject->options, PetscOptionsObject->prefix, name, &whole, &set));
  if (set) value = whole ? whole : "";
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

PetscErrorCode OptionReader::count(const CountOption &option, const char *help, std::optional<Count> &value) const {
  std::optional<std::string> given;
  PetscCall(word(option.name, help, value ? text(*value) : "automatic", given));
  if (!given) return PETSC_SUCCESS;
  const auto numbers = *given == "PETSC_DECIDE" ? std::vector<double>{PETSC_DECIDE} : parseNumbers(*given);
  PetscCheck(numbers && numbers->size() == 1, PetscOptionsObject->comm, PETSC_ERR_ARG_WRONG,
             "%s takes a whole number, at least 1, not \"%.60s\"", option.name, given->c_str());
  return option.check(PetscOptionsObject->comm, numbers->front(), value);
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

PetscErrorCode OptionReader::interval(const IntervalOption &option, const char *help,
                                      std::optional<Interval> &value) const {
  std::optional<std::string> given;
  PetscCall(word(option.name, help, value ? text(value->low, ',', value->high) : option.form, given));
  if (!given) return PETSC_SUCCESS;
  const auto numbers = parseNumbers(*given);
  PetscCheck(numbers && numbers->size() == 2, PetscOptionsObject->comm, PETSC_ERR_ARG_WRONG,
             "%s takes two numbers, %s, with decimal points, not \"%.60s\"", option.name, option.form, given->c_str());
  return option.check(PetscOptionsObject->comm, {numbers->front(), numbers->back()}, value);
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

PetscErrorCode CountOption::check(MPI_Comm comm, double count, std::optional<Count> &value) const {
  const bool fits = count >= 1 && count <= static_cast<double>(most) && count == std::floor(count);
  PetscCheck(fits || count == PETSC_DECIDE, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%s takes a whole number, at least 1 and at most %s, not %.16g", name, text(most).c_str(), count);
  value = fits ? std::optional(static_cast<Count>(count)) : std::nullopt;
  return PETSC_SUCCESS;
}

PetscErrorCode IntervalOption::check(MPI_Comm comm, Interval interval, std::optional<Interval> &value) const {
  const auto [low, high] = interval;
  if (low == PETSC_DECIDE && high == PETSC_DECIDE) {
    value.reset();
    return PETSC_SUCCESS;
  }
  PetscCheck(low > 0 && low <= high && std::isfinite(high), comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%s takes %s: two finite, positive numbers, the smaller first, not %g,%g", name, form, low, high);
  PetscCheck(high >= 1 / limits::magnitude && high <= most, comm, PETSC_ERR_ARG_OUTOFRANGE,
             "%s takes %s, where the second is from %g to %g, not %g,%g", name, form, 1 / limits::magnitude, most, low,
             high);
  value = interval;
  return PETSC_SUCCESS;
}

PetscErrorCode acceptCount(PetscObject object, const CountOption &option, PetscInt count, std::optional<Count> &value) {
  PetscValidLogicalCollectiveInt(object, count, 2);
  return option.check(PetscObjectComm(object), static_cast<double>(count), value);
}

PetscErrorCode acceptInterval(PetscObject object, const IntervalOption &option, Interval interval,
                              std::optional<Interval> &value) {
  PetscValidLogicalCollectiveReal(object, interval.low, 2);
  PetscValidLogicalCollectiveReal(object, interval.high, 3);
  return option.check(PetscObjectComm(object), interval, value);
}

PetscErrorCode acceptChoice(PetscObject object, const char *option, int index, int count) {
  PetscValidLogicalCollectiveEnum(object, index, 2);
  PetscCheck(index >= 0 && index < count, PetscObjectComm(object), PETSC_ERR_ARG_OUTOFRANGE, "%d is no choice for %s",
             index, option);
  return PETSC_SUCCESS;
}

PetscErrorCode hasOption(PetscObject object, const char *name, bool &has) {
  PetscBool found = PETSC_FALSE;
  PetscCall(PetscOptionsHasName(object->options, object->prefix, name, &found));
  has = found;
  return PETSC_SUCCESS;
}

} // namespace cjm
