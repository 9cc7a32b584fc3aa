#include "budget/peer_group.h"
#include "config/statistics.h"
#include "limits/peer_registration.h"
#include "memory/claim.h"
#include "os/peer_table.h"
#include "support/property.h"
#include "support/variables.h"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

namespace pagehint {
namespace {

Peer peerWith(size_t ordinaryBytes, size_t dataBytes, size_t residentBytes = 0) {
  return {{.limitBytes = 64 * GiB,
           .ordinaryBytes = ordinaryBytes,
           .dataBytes = dataBytes,
           .residentBytes = residentBytes}};
}

PeerShare shareAmong(size_t poolBytes, size_t ownBytes, const std::vector<Peer> &peers) {
  return fairShare(poolBytes, ownBytes, peers);
}

TEST(FairShare, IsEqualAmongTheHungry) {
  EXPECT_EQ(shareAmong(900 * MiB, 0, {}).bytes, 900 * MiB);
  EXPECT_EQ(shareAmong(900 * MiB, 0, {peerWith(0, GiB), peerWith(0, 9 * GiB)}).bytes, 300 * MiB);
}

TEST(FairShare, PassesOnWhatAPeerDoesNotWant) {
  EXPECT_EQ(shareAmong(932 * MiB, 0, {peerWith(0, 31 * MiB), peerWith(0, GiB)}).bytes, 450 * MiB);
  Peer capped = peerWith(0, GiB);
  capped.record.limitBytes = 100 * MiB;
  EXPECT_EQ(shareAmong(900 * MiB, 0, {capped}).bytes, 800 * MiB);
}

TEST(FairShare, CountsOrdinaryMemoryAndMinimums) {
  EXPECT_EQ(shareAmong(800 * MiB, 0, {peerWith(200 * MiB, GiB)}).bytes, 500 * MiB);
  EXPECT_EQ(shareAmong(800 * MiB, 700 * MiB, {peerWith(0, GiB)}).bytes, 700 * MiB);
  Peer favoured = peerWith(0, GiB);
  favoured.record.minimumBytes = 600 * MiB;
  EXPECT_EQ(shareAmong(800 * MiB, 0, {favoured}).bytes, 200 * MiB);
}

TEST(FairShare, WaitsForWhatAPeerStillHolds) {
  const PeerShare share = shareAmong(800 * MiB, 0, {peerWith(0, GiB, 775 * MiB)});
  EXPECT_EQ(share.bytes, 400 * MiB);
  EXPECT_EQ(share.owedBytes, 400 * MiB);
}

TEST(FairShare, NeverGivesAwayMoreThanThereIs) {
  EXPECT_PROPERTY([] {
    const size_t pool = *rc::gen::inRange<size_t>(1, 4096) * MiB;
    const auto wants = *rc::gen::container<std::vector<size_t>>(rc::gen::inRange<size_t>(0, 4096));
    size_t used = 0;
    for (size_t own = 0; own < wants.size(); ++own) {
      std::vector<Peer> others;
      for (size_t other = 0; other < wants.size(); ++other)
        if (other != own)
          others.push_back(peerWith(0, wants[other] * 31 * MiB));
      used += std::min(shareAmong(pool, 0, others).bytes, wants[own] * 32 * MiB);
    }
    RC_ASSERT(used <= pool + wants.size() * wants.size());
  });
}

TEST(Peer, DoesNotClaimInheritedMemoryThatItHasFreed) {
  Peer child = peerWith(112 * MiB, 0);
  child.record.inheritedBytes = 100 * MiB;
  child.touchedBytes = 104 * MiB;
  EXPECT_EQ(child.ordinaryBytes(), 112 * MiB);
  child.touchedBytes = MiB;
  EXPECT_EQ(child.ordinaryBytes(), 13 * MiB);
}

TEST(PeerRegistration, DropsTheClaimOfAProcessThatIsEnding) {
  const pid_t child = fork();
  if (child == 0)
    _exit(0);
  siginfo_t ending = {};
  ASSERT_EQ(waitid(P_PID, child, &ending, WEXITED | WNOWAIT), 0);
  Options options;
  options.peerTablePath = PAGEHINT_TEST_FOLDER "/ending-board";
  os::PeerTable ofChild(options.peerTablePath);
  ofChild.publish({.processId = child, .ordinaryBytes = 100 * MiB});
  os::PeerTable ofParent(options.peerTablePath);
  ofParent.publish({.processId = getppid(), .ordinaryBytes = 64 * GiB});

  const std::vector<Peer> peers = PeerRegistration(options).peerGroup(1).peers;
  waitpid(child, nullptr, 0);
  ASSERT_EQ(peers.size(), 2U);
  for (const Peer &peer : peers)
    EXPECT_EQ(peer.ordinaryBytes(), peer.record.processId == child ? 0 : 64 * GiB);
}

TEST(Claim, MovesInStepsAndRestsInALoop) {
  Claim claim;
  const Time now = Clock::now();
  EXPECT_FALSE(claim.raiseTo(MiB, GiB));
  EXPECT_TRUE(claim.raiseTo(100 * MiB, GiB));
  EXPECT_FALSE(claim.raiseTo(101 * MiB, GiB));
  int changes = 0;
  for (int round = 0; round < 1000; ++round)
    changes += (claim.lowerTo(0, GiB, now) ? 1 : 0) + (claim.raiseTo(100 * MiB, GiB) ? 1 : 0);
  EXPECT_LT(changes, 300);
  EXPECT_TRUE(claim.lowerTo(0, GiB, now + std::chrono::seconds(1)));
}

TEST(PeerTable, ShowsOthersAndOutlastsItsRemoval) {
  const std::string path = PAGEHINT_TEST_FOLDER "/board";
  unlink(path.c_str());
  os::PeerTable first(path);
  os::PeerTable second(path);
  first.publish({.processId = 1});
  EXPECT_TRUE(first.readOthers().empty());
  second.publish({.processId = 2});
  ASSERT_EQ(first.readOthers().size(), 1U);
  EXPECT_EQ(first.readOthers().front().processId, 2);

  unlink(path.c_str());
  second.publish({.processId = 3});
  ASSERT_EQ(first.readOthers().size(), 1U);
  EXPECT_EQ(first.readOthers().front().processId, 3);
  chmod(path.c_str(), 0666);
  EXPECT_TRUE(first.readOthers().empty());
}

TEST(PeerTable, LeavesAnotherFileAlone) {
  const std::string path = PAGEHINT_TEST_FOLDER "/no-board";
  os::writeFile(path, "results");
  chmod(path.c_str(), 0600);
  os::PeerTable(path).publish({});
  EXPECT_EQ(os::readFile(path), "results");
}

size_t jobBytesFrom(std::map<std::string, std::string> variables) {
  return Launch::from(environmentOf(std::move(variables))).jobLimit.value_or(JobLimit{}).bytes;
}

TEST(Launch, ReadsSlurmsMemory) {
  EXPECT_EQ(jobBytesFrom({{"SLURM_MEM_PER_NODE", "4096"}}), 4 * GiB);
  EXPECT_EQ(jobBytesFrom({{"SLURM_MEM_PER_NODE", "2G"}}), 2 * GiB);
  EXPECT_EQ(jobBytesFrom({{"SLURM_MEM_PER_CPU", "512"}, {"SLURM_CPUS_ON_NODE", "6"}}), 3 * GiB);
  EXPECT_EQ(jobBytesFrom({{"SLURM_MEM_PER_GPU", "1024"}, {"SLURM_GPUS_ON_NODE", "2"}}), 2 * GiB);
  for (const char *none : {"0", "", "lots", "-5", "99999999999999999999"})
    EXPECT_EQ(jobBytesFrom({{"SLURM_MEM_PER_NODE", none}}), 0U) << none;
}

TEST(Launch, CountsTheRanksOnThisNode) {
  const auto onNode = [](const char *node) {
    return Launch::from(
               environmentOf({{"SLURM_STEP_TASKS_PER_NODE", "4(x2),3,2"}, {"SLURM_NODEID", node}}))
        .ranksOnNode;
  };
  EXPECT_EQ((std::array{onNode("1"), onNode("2"), onNode("3"), onNode("4")}),
            (std::array<uint64_t, 4>{4, 3, 2, 1}));
  EXPECT_EQ(Launch::from(environmentOf({{"SLURM_STEP_TASKS_PER_NODE", "1"},
                                        {"OMPI_COMM_WORLD_LOCAL_SIZE", "8"}}))
                .ranksOnNode,
            8U);
}

TEST(Statistics, EachRankHasItsOwnFile) {
  const Launch third{.rank = 2, .ranks = 4};
  EXPECT_EQ(statisticsPathFor("out/s.json", 9, third), "out/s.2.json");
  EXPECT_EQ(statisticsPathFor("a.b/stats", 9, third), "a.b/stats.2");
  EXPECT_EQ(statisticsPathFor("s-%p.json", 9, third), "s-9.json");
  EXPECT_EQ(statisticsPathFor("/dev/stderr", 9, third), "/dev/stderr");
  EXPECT_EQ(statisticsPathFor("s.json", 9, {.rank = 0}), "s.json");
}

} // namespace
} // namespace pagehint
