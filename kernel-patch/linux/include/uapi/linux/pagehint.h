/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * /dev/pagehint: paging directed by the process
 *
 * A descriptor serves the address space that opened it. In any other, as after
 * fork, exec or SCM_RIGHTS, every call fails with EPERM. All descriptors of one
 * address space share its ranges, which last until the last of them, and of
 * their mappings, is gone. Mappings must be shared and read-only, and a child
 * does not inherit them.
 */
#ifndef _UAPI_LINUX_PAGEHINT_H
#define _UAPI_LINUX_PAGEHINT_H

#include <linux/ioctl.h>
#include <linux/types.h>

/* Additions keep the version, and come with a feature bit. */
#define PAGEHINT_VERSION		1

/* Faults set the bits of anonymous pages, and such pages can be released. */
#define PAGEHINT_FEATURE_ANON		(1 << 0)

#define PAGEHINT_BOUND_MACHINE		0
#define PAGEHINT_BOUND_CGROUP_V1	1
#define PAGEHINT_BOUND_CGROUP_V2	2
#define PAGEHINT_BOUND_MAX_RSS		3

/* For one address space; ENOSPC beyond, and if too many ranges hold one page. */
#define PAGEHINT_MAX_RANGES		4096
#define PAGEHINT_MAX_PAGES		(1U << 30)

/*
 * The page at offset 0, in units of pages, renewed by open and 20 times a second.
 *
 * limit = min(max_rss, in_use + free - min_free), for the machine and for each
 * memory cgroup above the process. Page cache that nobody maps counts as free.
 * From "bound" on, the fields describe whichever gave the smallest limit.
 */
struct pagehint_status {
	__u32 version;
	__u32 features;
	__u32 sequence;		/* odd while what follows is changing */
	__u32 bound;		/* PAGEHINT_BOUND_* */
	__u64 ceiling;		/* its size, for all the processes under it */
	__u64 limit;
	__u64 in_use;		/* RSS, less any more file pages than "mapped" */
	__u64 anon;		/* the anonymous and shared memory in that */
	__u64 cache;		/* everyone's page cache */
	__u64 active;		/* the part of that on the active list */
	__u64 mapped;		/* the part of that which is mapped */
};

struct pagehint_request {
	__u64 start;		/* a multiple of the page size */
	__u32 pages;
	__u32 handle;		/* of the range that holds them */
};

/*
 * Each of these is an ioctl, and also an IORING_OP_URING_CMD with IOSQE_ASYNC
 * and the request in the entry's cmd field. All fail with ENOENT for an unknown
 * handle, and EINVAL for pages outside its range. None changes what the process
 * reads, except that PREFETCH_WRITE copies a private page as a store would.
 *
 * ATTACH takes a handle of 0, and returns a new one. The pages must all be
 * mapped (EFAULT), and be private anonymous memory or consecutive pages of one
 * file (EINVAL) that is paged through the page cache (EOPNOTSUPP). As mincore(2)
 * demands, the caller must own that file or be allowed to write it (EACCES).
 *
 * The range's bitmap is at offset handle * page size. Page n of the range is
 * bit n % BITS_PER_LONG of unsigned long n / BITS_PER_LONG. What a bit promises:
 *
 * - In a shared mapping, it is set exactly while the page is in the page cache,
 *   mapped or not. Unlike in mincore(2), that includes the time it is being read.
 * - In anonymous memory, it is set only while the page is mapped, so never for
 *   the swap cache. It is cleared before the page goes. With FEATURE_ANON it is
 *   set by the fault that brings the page in, and otherwise by a scan.
 * - In a private mapping of a file, either of those sets it. Where the process
 *   has its own copy, the loss of either page leaves it wrong until a scan.
 * - Once its page has been unmapped, moved or mapped over, it stays clear.
 *
 * Scans go round in the background. They also correct the bits of anonymous
 * pages that are the zero page, that reclaim tried and failed to take, or whose
 * fault raced with a scan or with MADV_DONTNEED. A scan may clear the bits of
 * anonymous pages that are PROT_NONE.
 */
#define PAGEHINT_REQUEST(nr)	_IOW(0xB9, nr, struct pagehint_request)
#define PAGEHINT_ATTACH		PAGEHINT_REQUEST(0x70)
/* Uses only the handle. A mapping of the bitmap stays, and no longer changes. */
#define PAGEHINT_DETACH		PAGEHINT_REQUEST(0x71)
/*
 * The first starts reading a file's pages, as MADV_WILLNEED does. The others
 * fault pages in, as MADV_POPULATE_* do. They stop with ENOMEM where the absent
 * pages would take the process over its limit. EFAULT: not mapped for that.
 */
#define PAGEHINT_READ_AHEAD	PAGEHINT_REQUEST(0x72)
#define PAGEHINT_PREFETCH	PAGEHINT_REQUEST(0x73)
#define PAGEHINT_PREFETCH_WRITE	PAGEHINT_REQUEST(0x74)
/*
 * Has a worker write the pages back and free them; the caller does it if too
 * many are under way. It spares folios that are locked, that another process
 * already maps, or that are used through a mapping after this call, and maybe
 * their neighbours. Anonymous memory needs FEATURE_ANON (EOPNOTSUPP).
 */
#define PAGEHINT_RELEASE	PAGEHINT_REQUEST(0x75)
/* Waits for the releases of these pages, and scans them. */
#define PAGEHINT_SYNC		PAGEHINT_REQUEST(0x76)

#endif /* _UAPI_LINUX_PAGEHINT_H */
