// The pager's part in policies, traces and settings that change.
#include "paging/pager.h"

#include "config/policy_choice.h"
#include "paging/budget_sources.h"

namespace pagehint {

void Pager::choosePolicies(const std::string &text, std::vector<PolicyRule> rules) {
  const std::scoped_lock lock(mutex_);
  policyText_ = text;
  scheduler_.governor().setRules(std::move(rules));
  mappings_.setGoverned(scheduler_.governor().isActive());
  work_.ring();
}

void Pager::assignPolicy(AddressRange range, const PolicyMaker &maker) {
  const std::scoped_lock lock(mutex_);
  scheduler_.governor().assign(range, maker);
  mappings_.setGoverned(scheduler_.governor().isActive());
  work_.ring();
}

void Pager::expectRandomAccess(AddressRange range, bool isRandom) {
  const std::scoped_lock lock(mutex_);
  mappings_.expectRandomAccess(range, isRandom, Clock::now());
}

void Pager::follow(const Settings &settings) {
  const std::scoped_lock lock(mutex_);
  settings_ = settings;
  nextHousekeeping_ = {};
  if (const Result<Options> options = settings.options())
    reloadPolicies(options->policy);
}

void Pager::tell(std::string message) {
  errands_.post([this, message = std::move(message)] { standardError_.report(message); });
}

void Pager::rereadSettings(Time now) {
  if (!settings_ || now < nextReread_)
    return;
  if (std::exchange(nextReread_, now + Settings::RereadInterval) == Time())
    loadNodeProfile(*settings_);
  const Settings::Change change = settings_->readRegistries();
  for (const Error &mistake : change.mistakes)
    tell(mistake.message + "; the settings stay as they were");
  if (const Result<Options> options = change.hasChanged ? settings_->options() : Error{}) {
    budgetSource_ = makePagingBudget(*options, membership_);
    minimum_ = options->memoryMinimum;
    reloadPolicies(options->policy);
  }
}

void Pager::reloadPolicies(const std::string &text) {
  if (text == std::exchange(wantedPolicyText_, text).value_or(policyText_))
    return;
  errands_.post([this, text] {
    if (Result<std::vector<PolicyRule>> rules = loadPolicyRules(text))
      choosePolicies(text, std::move(*rules));
    else
      standardError_.report(rules.error().message + "; the policy stays as it was");
  });
}

/// Returns when to call it again.
Time Pager::sample(Time now) {
  const bool isGoverned = scheduler_.governor().isActive();
  mappings_.setGoverned(isGoverned);
  for (std::string &message : scheduler_.governor().takeMessages())
    tell(std::move(message));
  return hasPrivateDescriptors_ && (isGoverned || recorder_) ? sampler_.step(now) : Time::max();
}

void Pager::startTrace() {
  if (tracePath_.empty())
    return;
  Result<Recorder> started =
      hasPrivateDescriptors_
          ? Recorder::start(tracePath_, blockSize_, Clock::now())
          : Error{"no trace is written, since a helper cannot have descriptors of its own here"};
  const std::scoped_lock lock(mutex_);
  if (started)
    recorder_ = std::move(*started);
  else
    endTrace(started.error());
}

/// What has been flushed outlasts a kill.
void Pager::flushTrace(bool isLast) {
  if (!recorder_)
    return;
  const Time now = Clock::now();
  recorder_->record(scheduler_.journal(), scheduler_.residentBytes(), budgetBytes_, now);
  recorder_->recordUsage(budget_.limitBytes, now);
  const std::optional<Error> error = isLast ? recorder_->finish(now) : recorder_->flush();
  if (error || isLast)
    endTrace(error);
}

void Pager::endTrace(const std::optional<Error> &error) {
  if (error)
    tell(error->message);
  recorder_.reset();
  scheduler_.journal() = {};
}

} // namespace pagehint
