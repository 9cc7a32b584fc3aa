#include "replay/shared_memory.h"
#include "replay/trace_decoder.h"
#include "report/html.h"
#include "support/memory_input.h"
#include "support/property.h"
#include "trace/writer.h"

#include <gmock/gmock.h>

namespace pagehint {
namespace {

using namespace std::string_view_literals;

template <typename Source>
std::vector<Page> pagesIn(Source &source) {
  std::vector<Page> pages;
  for (std::vector<PageUse> uses; source.read(uses);)
    for (const PageUse &use : uses)
      pages.push_back(use.page);
  return pages;
}

std::string failureOf(std::string_view bytes, const TextFormat &format = {}) try {
  pagesIn(*traceOf(bytes, format));
  return "none";
} catch (const std::runtime_error &error) {
  return error.what();
}

/// References to the pages from 0 up, `interval` apart, flushed in hundreds.
std::string recorded(Page count, uint64_t interval = 1) {
  const os::Descriptor file(memfd_create("trace", MFD_CLOEXEC));
  TraceWriter writer(os::Descriptor(dup(file.number())));
  writer.add({.kind = TraceEvent::Kind::Start, .amount = HugePageBytes});
  for (Page page = 0; page < count; ++page) {
    writer.add({.page = page, .microseconds = page * interval});
    if (page % 100 == 99)
      writer.flush();
  }
  writer.finish(count * interval);
  return os::readFile("/proc/self/fd/" + std::to_string(file.number())).value_or("");
}

/// A hint has a request in place of a text.
void makeRequestFor(TraceEvent &event) {
  event.text.clear();
  event.page %= 1 << 30;
  event.amount %= 1 << 20;
  event.thread = anyIn(0, 1000);
  Request request{.kind = static_cast<Request::Kind>(anyIn(0, 6)),
                  .descending = oneIn(2),
                  .write = event.write,
                  .priority = static_cast<unsigned>(anyIn(0, UINT32_MAX)),
                  .windowBlocks = 7,
                  .stripBlocks = 300,
                  .tag = event.detail};
  const auto count = static_cast<Block>(event.amount);
  const Block begin = static_cast<Block>(event.page) - (request.descending ? count - 1 : 0);
  if (request.kind == Request::Kind::Pieces)
    request.pieces = {anyIn(0, AddressLimit), -4096, 100, event.amount, -8};
  else
    request.blocks = {begin, begin + count};
  event.request = request;
}

TEST(TraceCodec, GivesBackAnyEvents) {
  EXPECT_PROPERTY([] {
    std::vector<TraceEvent> events(*rc::gen::inRange(0, 20));
    std::string bytes;
    TraceEncoder encoder;
    for (TraceEvent &event : events) {
      const auto number = rc::gen::resize(100, rc::gen::arbitrary<uint64_t>());
      event = {static_cast<TraceEvent::Kind>(*rc::gen::inRange(0, 256)),
               *number % 2 == 0,
               *number,
               *number,
               *number,
               *rc::gen::arbitrary<std::string>(),
               *number};
      if (event.isHint())
        makeRequestFor(event);
      encoder.encode(event, bytes);
    }
    std::string_view rest = bytes;
    TraceDecoder decoder;
    for (const TraceEvent &event : events)
      RC_ASSERT(decoder.decode(rest) == event);
    RC_ASSERT(rest.empty());
  });
}

TEST(RecordedTrace, Version1StaysReadable) {
  const auto source = traceOf("pagehint-trace\n\x01"
                              "\x00\x00\x00\x80\x20\x07\x01p" // Start, with pages of 4 KiB
                              "\x0a\x05\x12\x00\x00\x00"      // a load from page 9
                              "\x7e\x00\x00\x00\x00\x01?"     // a kind that is not known
                              "\x0b\x01\x03\x00\x00\x00"      // a store to page 7
                              "\x02\x00\x00\x00\x00\x00"sv);  // End
  EXPECT_THAT(pagesIn(*source), testing::ElementsAre(9, 7));
  EXPECT_EQ(source->pageBytes(), 4096);
  EXPECT_THAT(source->remarks, testing::IsEmpty());
  EXPECT_THAT(failureOf("pagehint-trace\n\x03"), testing::HasSubstr("version 3"));
}

TEST(RecordedTrace, IsReadUpToAnyCut) {
  const std::string whole = recorded(500);
  size_t most = 0;
  for (size_t length = 4; length < whole.size(); ++length) {
    const auto source = traceOf(std::string_view(whole).substr(0, length));
    const std::vector<Page> pages = pagesIn(*source);
    ASSERT_GE(pages.size(), most);
    most = pages.size();
    ASSERT_TRUE(pages.empty() || pages.back() == most - 1);
    ASSERT_TRUE(most == 500 || source->remarks.size() == 1);
  }
  EXPECT_EQ(most, 500);
}

TEST(TextTrace, ReadsWhatPeopleAndProgramsSave) {
  for (const std::string_view text :
       {"3\n16\n3"sv, "\ufeff3\r\n16\r\n3\r\n"sv, "3\r16\r3\r"sv, "# pages\n 3 \n\n0x10\n3\n"sv,
        "page\n3\n16\n3\n"sv, "Page number\n3\n16\n3\n"sv,
        "# My trace\n\ntime,Page Number,op\n0.5,3,R\n0.7,\"16\",W\n,,\n1,3,R\n"sv,
        "\"note, if any\";page\n\"a;\"\"b\";3\n;16\nx;3"sv, "op|vpn\nR|3\nW|16\nR|3\n"sv,
        "# time\tpage\n0\t3\n1\t16\n2\t3\n"sv, "# address\n12288\n65536\n12289\n"sv,
        "address,pages\n12288,1\n65536,1\n12289,1\n"sv, "# sort, address, 4K\n3\n16\n3\n"sv,
        "time page\n1  3\n2 16\n3  3\n"sv, "op address\nR 0x3000\nW 0x10fff\nR 12300\n"sv})
    EXPECT_THAT(pagesIn(*traceOf(text)), testing::ElementsAre(3, 16, 3)) << text;
  EXPECT_THAT(pagesIn(*traceOf("0,3\n1,16\n", {.column = "2"})), testing::ElementsAre(3, 16));
  EXPECT_THAT(pagesIn(*traceOf("a;b\n0;3\n", {.column = "2"})), testing::ElementsAre(3));
  EXPECT_THAT(pagesIn(*traceOf("t,address\n0,8192\n", {.column = "2"})), testing::ElementsAre(2));
  EXPECT_THAT(pagesIn(*traceOf("page,Slot\n0,3\n", {.column = "slot"})), testing::ElementsAre(3));
  EXPECT_THAT(pagesIn(*traceOf("18446744073709551615\n")), testing::ElementsAre(UINT64_MAX));
}

TEST(TextTrace, AnErrorNamesTheLineAndTheValue) {
  using testing::StartsWith;
  for (const auto &[text, start] : std::initializer_list<std::pair<std::string_view, const char *>>{
           {"1\n2\nthree\n", R"(t:3: "three" is not a page number)"},
           {"-1\n", R"(t:1: "-1" is neither a page number)"},
           {"1\n1.000\n", R"(t:2: "1.000" is not)"},
           {"1\n2\u00a0\n", R"(t:2: "2\xa0" is not)"},
           {"1\n18446744073709551616\n", R"(t:2: "18446744073709551616" is not)"},
           {"1\n1,234\n", R"(t:2: "1,234" has 2 fields)"},
           {"time,page\n1\n", R"(t:2: "1" has nothing in column 2)"},
           {"time,page\n#N/A,3\n", R"(t:2: "#N/A,3" may be a comment or a row)"},
           {"address\n00401000\n", R"(t:2: "00401000" is not an address)"},
           {"My trace\npage\n1\n", R"(t:1: "My trace" is neither)"},
           {"page,note\n3,\"a\n4,b\"\n", "t:2: a quote is not closed"},
           {"\xff\xfe\x33\0\n\0"sv, "t:1: this is neither text in UTF-8"}})
    EXPECT_THAT(failureOf(text), StartsWith(start));
  EXPECT_THAT(failureOf("0,3\n1,4\n"), testing::HasSubstr("--column"));
  EXPECT_THAT(failureOf("a,b\n1,2\n", {.column = "c"}), testing::HasSubstr("headed 'c'"));
}

TEST(TextTrace, ReadsAcrossItsBuffers) {
  std::string text;
  std::vector<Page> expected;
  for (Page page = 0; page < 100'000; ++page) {
    expected.push_back(page * 7919);
    text += std::to_string(expected.back()) + (page % 3 == 0 ? "\r\n" : "\n");
  }
  EXPECT_EQ(pagesIn(*traceOf(text)), expected);
  EXPECT_THAT(failureOf(text + "x"), testing::StartsWith("t:100001:"));
}

TEST(SharedMemory, MergesByTheClockOrElseInTurns) {
  const auto ownersOf = [](const std::string &one, const std::string &other) {
    std::vector<std::unique_ptr<TraceSource>> sources;
    sources.push_back(traceOf(one));
    sources.push_back(traceOf(other));
    SharedMemory memory(std::move(sources));
    std::string owners;
    for (const Page page : pagesIn(memory))
      owners += std::to_string(memory.traceOf(page));
    return owners;
  };
  EXPECT_EQ(ownersOf("1\n1\n1\n1\n", "1\n2\n"), "010100");
  EXPECT_EQ(ownersOf(recorded(2, 25), recorded(4, 10)), "011101");
}

TEST(Report, EscapesAllThatHtmlReads) {
  EXPECT_EQ(escapeHtml("<a b=\"c\" d='&'>\n"),
            "&#60;a b=&#34;c&#34; d=&#39;&#38;&#39;&#62;&#xfffd;");
}

} // namespace
} // namespace pagehint
