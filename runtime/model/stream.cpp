#include "model/stream.h"

namespace pagehint {

void Stream::advance(const Request &request, Time now) {
  const Block lead = oriented(request.firstVisited());
  const Block last = oriented(request.lastVisited());
  const bool isShort = request.blocks.size() <= ShortSweepBlocks;
  const bool sameDirection = request.descending == descending_;
  const bool started = last_ >= first_;
  tag_ = request.tag;

  if (started && sameDirection && last == last_ && lead >= lead_) {
    measureRate(lead - lead_, now);
    lead_ = lead;
  } else if (started && (sameDirection || isShort) && lead + request.windowBlocks >= lead_ &&
             lead <= last_ + 1 && std::max(lead, last) >= last_) {
    measureRate(lead - lead_, now);
    continues_ = true;
    first_ = lead;
    lead_ = std::max(lead_, lead);
    last_ = std::max(lead, last);
  } else {
    const bool turnsBack = started && isShort && lead < lead_ && lead >= lead_ - ShortSweepBlocks;
    restart(request, turnsBack ? !descending_ : request.descending);
    lastMove_ = now;
  }

  windowBlocks_ = request.windowBlocks;
  stripBlocks_ = request.stripBlocks;
  tail_ = std::max(tail_, lead_ - windowBlocks_);
  // Whatever a resting stream had claimed may have gone since.
  frontier_ = resting_ ? tail_ : std::max(frontier_, tail_);
  write_ = request.write;
  resting_ = false;
  lastAdvance_ = now;
}

void Stream::restart(const Request &request, bool descending) {
  descending_ = descending;
  continues_ = false;
  const Block one = oriented(request.firstVisited());
  const Block other = oriented(request.lastVisited());
  origin_ = first_ = tail_ = frontier_ = std::min(one, other);
  lead_ = one;
  last_ = std::max(one, other);
}

void Stream::measureRate(Block moved, Time now) {
  if (moved <= 0)
    return;
  // Requests arrive in bursts, so only an average says anything. It falls faster than it rises,
  // because fetching too little ahead costs more than fetching too much.
  const Duration sample = (now - lastMove_) / moved;
  const Duration average = timePerBlock_.value_or(sample);
  timePerBlock_ = average + (std::min(sample, 2 * average + Duration(1)) - average) / 4;
  lastMove_ = now;
}

void Stream::passed(Block block) {
  const Block position = oriented(block);
  if (position >= tail_ && position < lead_) {
    tail_ = position + 1;
    frontier_ = std::max(frontier_, tail_);
  }
}

void Stream::rewindTo(Block block) {
  tail_ = std::min(tail_, oriented(block));
  frontier_ = std::min(frontier_, oriented(block));
}

Block Stream::distance(Duration latency, Block most) const {
  // Twice the blocks consumed during one fetch, to ride out the variation in both.
  const Block forLatency = timePerBlock_ ? 2 + 2 * latency / std::max(*timePerBlock_, Duration(1))
                                         : static_cast<Block>(tuning.firstDistance);
  // At a sweep's start the leading reference is still a whole window away.
  const Block forShape = stripBlocks_ + (lead_ == first_ ? windowBlocks_ : 0);
  return std::min(most, forLatency + std::max<Block>(forShape - 1, 0));
}

Block Stream::horizon(Block distance) const {
  // Guess no further ahead than the run has already come.
  const Block end = continues_ ? std::max(last_, lead_ + (lead_ - origin_)) : last_;
  return std::min(end, lead_ + distance);
}

Block Stream::unclaimed(Block distance) const {
  return resting_ ? 0 : std::max<Block>(horizon(distance) - frontier_ + 1, 0);
}

std::optional<Stream::Need> Stream::nextNeed(Block distance) const {
  if (unclaimed(distance) == 0)
    return std::nullopt;
  return Need{.block = oriented(frontier_),
              .ahead = std::max<Block>(frontier_ - lead_, 0),
              .certain = frontier_ > first_ && frontier_ < last_,
              .isSwept = continues_ || last_ - first_ >= ShortSweepBlocks};
}

BlockRange Stream::window() const {
  if (resting_)
    return {};
  const Block end = std::max(frontier_, lead_ + 1);
  return descending_ ? BlockRange{1 - end, 1 - tail_} : BlockRange{tail_, end};
}

} // namespace pagehint
