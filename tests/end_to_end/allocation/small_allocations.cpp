// Data that is held in very many small allocations outgrows the limit, is hinted, and keeps its
// meaning.
// REQUIRES: cgroup, long
// RUN: pagehint-c++ -std=c++20 %flags %s -o %t
// DEFINE: %{run} = env PAGEHINT_STATS=%t.json pagehint run --limit 64M -- %t
// RUN: %{run} rows 4000 && %expect %t.json 'blocks_fetched > 250' 'peak_scratch_bytes <= 256 * MiB'
// RUN: %{run} rows 200000 && %expect %t.json 'blocks_fetched > 250'
// Freeing those rows dirties all of memory at once, which only a plain thread would wait out.
// RUN: %expect %t.json 'io == "threads" or limit_source != "cgroup-v1"'
// RUN: %{run} nodes && %expect %t.json 'peak_scratch_bytes >= 128 * MiB'
// RUN: %{run} meaning && %expect %t.json 'peak_scratch_bytes > 0'
// RUN: %{run} fragments && %expect %t.json 'peak_scratch_bytes > 0'
// RUN: %{run} churn && %expect %t.json 'paging == False' 'peak_scratch_bytes == 0'
#include "checks.h"

#include <cerrno>
#include <cstring>
#include <list>
#include <malloc.h>
#include <string>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>
#include <vector>

namespace {

/// Twice, so that the second matrix has to use the space of the first.
void buildRowByRow(size_t rowBytes, size_t dataBytes = 200 * MIB) {
  for (int round = 0; round < 2; ++round) {
    std::vector<void *> rows(dataBytes / rowBytes);
    for (void *&row : rows)
      EXPECT((row = malloc(rowBytes)) != nullptr);
    for (size_t index = 0; index < rows.size(); ++index)
      fillPattern(rows[index], rowBytes, index);
    for (size_t index = 0; index < rows.size(); ++index)
      EXPECT(holdsPattern(rows[index], rowBytes, index));
    for (void *row : rows)
      free(row);
  }
}

/// The main thread frees what the others allocate.
void buildNodesOnThreads() {
  constexpr size_t Nodes = 400000;
  const auto textOf = [](size_t index) { return std::to_string(index) + std::string(60, '.'); };
  std::vector<std::list<char *>> lists(4);
  std::vector<std::thread> threads;
  threads.reserve(lists.size());
  for (std::list<char *> &list : lists)
    threads.emplace_back([&] {
      for (size_t index = 0; index < Nodes; ++index)
        list.push_back(strdup(textOf(index).c_str()));
    });
  for (std::thread &thread : threads)
    thread.join();
  for (const std::list<char *> &list : lists) {
    size_t index = 0;
    for (char *text : list) {
      EXPECT(text == textOf(index++));
      free(text);
    }
    EXPECT(index == Nodes);
  }
}

void useAndFree(void *memory, size_t bytes, size_t alignment) {
  EXPECT(memory != nullptr);
  EXPECT(reinterpret_cast<uintptr_t>(memory) % alignment == 0);
  const size_t usable = malloc_usable_size(memory);
  EXPECT(usable >= bytes);
  std::memset(memory, 1, usable);
  EXPECT(digest(memory, usable) != 0);
  errno = EDOM;
  free(memory);
  EXPECT(errno == EDOM);
}

void reallocKeepsContents() {
  void *memory = nullptr;
  size_t held = 0;
  for (const size_t bytes : {8UL, 100UL, 96UL, 5000UL, 16UL, 900000UL, 3 * MIB, 40 * MIB, 64UL}) {
    memory = realloc(memory, bytes); // NOLINT(bugprone-suspicious-realloc-usage)
    EXPECT(malloc_usable_size(memory) >= bytes);
    EXPECT(holdsPattern(memory, std::min(held, bytes), held));
    fillPattern(memory, bytes, bytes);
    held = bytes;
  }
  free(memory);
}

void keepTheirMeaning() {
  std::vector<void *> ballast(1000);
  for (void *&row : ballast)
    fillPattern(row = malloc(MIB / 10), MIB / 10, 1);
  for (const size_t bytes : {1, 24, 1000, 70000}) {
    useAndFree(malloc(bytes), bytes, 16);
    void *zeros = calloc(bytes, 1);
    EXPECT(digest(zeros, bytes) == 0);
    useAndFree(zeros, bytes, 16);
    for (const size_t alignment : {32UL, 4096UL, 4 * MIB, 32 * MIB})
      useAndFree(memalign(alignment, bytes), bytes, alignment);
    useAndFree(pvalloc(bytes), std::max<size_t>(bytes, 4096), 4096);
  }
  reallocKeepsContents();

  const pid_t child = fork();
  if (child == 0) {
    EXPECT(holdsPattern(ballast.back(), MIB / 10, 1));
    fillPattern(ballast.back(), MIB / 10, 2);
    free(ballast[998]);
    reallocKeepsContents();
    _exit(0);
  }
  int status = 1;
  EXPECT(waitpid(child, &status, 0) == child);
  EXPECT(status == 0);
  for (void *row : ballast) {
    EXPECT(holdsPattern(row, MIB / 10, 1));
    free(row);
  }
}

/// What has been freed, by whichever thread, no longer counts.
void churnWithinTheLimit() {
  for (int round = 0; round < 2000; ++round) {
    std::vector<std::string> texts;
    std::thread([&] { texts.assign(100, std::string(1000 + round, 'x')); }).join();
    texts.front().resize(MIB - round);
    EXPECT(texts.back().back() == 'x');
    std::thread([onlyFreedThere = std::string(60000, 'x')] {}).join();
  }
}

/// The gaps are too small for what follows, and stay in memory.
void fragmentThenGrow() {
  std::vector<void *> objects(100000);
  for (void *&object : objects)
    fillPattern(object = malloc(248), 248, 0);
  for (size_t index = 0; index < objects.size(); ++index)
    if (index % 8 != 0)
      free(objects[index]);
  buildRowByRow(4000, 60 * MIB);
  EXPECT(holdsPattern(objects.front(), 248, 0));
}

} // namespace

int main(int argc, char **argv) {
  EXPECT(argc >= 2);
  const std::string what = argv[1];
  if (what == "rows")
    buildRowByRow(std::stoul(argv[2]));
  else if (what == "nodes")
    buildNodesOnThreads();
  else if (what == "meaning")
    keepTheirMeaning();
  else if (what == "fragments")
    fragmentThenGrow();
  else
    churnWithinTheLimit();
}
