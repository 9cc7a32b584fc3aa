/* SPDX-License-Identifier: GPL-2.0 */
#ifndef _MM_PAGEHINT_INTERNAL_H
#define _MM_PAGEHINT_INTERNAL_H

#include <linux/interval_tree.h>
#include <linux/kref.h>
#include <linux/mm.h>
#include <linux/mmu_notifier.h>
#include <linux/pagehint.h>
#include <linux/pagemap.h>

/* The module lacks anon.c, which needs more than the kernel exports. */
#define PH_PATCHED	(!__is_defined(MODULE))

/* Work is done in aligned chunks, which no folio crosses. */
#define PH_CHUNK	512UL

/* Subscribes a range to the pages of an address_space or an mm_struct. */
struct ph_watch {
	struct interval_tree_node node;
	const void *owner;
	struct ph_range *range;
};

struct ph_range {
	struct kref ref;
	struct mmu_interval_notifier notifier;
	struct ph_watch cache, anon;
	struct file *file;		/* NULL for anonymous memory */
	bool has_anon;			/* or could come to have */
	unsigned long start, pages;
	pgoff_t pgoff;			/* in the file, or the address space */
	unsigned long scanned;		/* by this round of the background scan */

	spinlock_t lock;		/* irq-safe; for changes to the bitmaps */
	unsigned long *resident;	/* mapped by the process */
	unsigned long *unmapped;
	unsigned long marks;		/* counts calls to ph_mark() */
};

/* Pages of a range, counted from its start. */
struct ph_span {
	struct ph_range *range;
	unsigned long first, end;
};

struct ph_process {
	struct kref ref;
	struct list_head link;
	struct mm_struct *mm;
	struct delayed_work tick;
	struct xarray ranges;
	atomic_long_t attached_pages;

	struct mutex measuring;		/* for changes to the next three */
	struct pagehint_status *status;
	unsigned long measured_at;
	long rss_limit;			/* the limit, in terms of the whole RSS */

	spinlock_t releasing;		/* for the list */
	struct list_head releases;
	wait_queue_head_t released;
};

static inline unsigned long ph_pages(struct ph_span span)
{
	return span.end - span.first;
}

static inline unsigned long ph_address(struct ph_span span)
{
	return span.range->start + (span.first << PAGE_SHIFT);
}

/* Moves the first chunk of @rest to @chunk, if any is left. */
static inline bool ph_take_chunk(struct ph_span *rest, struct ph_span *chunk)
{
	pgoff_t base = rest->range->pgoff;

	*chunk = *rest;
	chunk->end = min(rest->end, ALIGN(base + rest->first + 1, PH_CHUNK) - base);
	rest->first = chunk->end;
	return chunk->first < chunk->end;
}

/* Each file uses only those above it here. device.c comes last, and exports nothing. */

/* bitmap.c */
void ph_mark(struct ph_span span, bool resident);
void ph_mark_locked(struct ph_range *range, unsigned long first, unsigned long end,
		    bool resident);

/* watch.c */
int ph_watch(struct ph_watch *watch, struct ph_range *range, const void *owner,
	     unsigned long first);
void ph_unwatch(struct ph_watch *watch);
void ph_notify(const void *owner, unsigned long first, unsigned long nr, bool resident);
int ph_watch_page_cache(void);
void ph_unwatch_page_cache(void);

/* range.c */
struct ph_range *ph_range_create(unsigned long start, unsigned long pages);
void ph_range_put(struct ph_range *range);
int ph_find_present(struct ph_span chunk, unsigned long seq, bool anon_too,
		    unsigned long *found);
void ph_find_cached(struct ph_span chunk, bool (*test)(struct folio *),
		    unsigned long *found);
int ph_scan(struct ph_span span);

/* anon.c */
void ph_age_anon(struct ph_span span);
void ph_release_anon(struct ph_span span);

/* limit.c */
void ph_measure(struct ph_process *process);
bool ph_has_room(struct ph_process *process, unsigned long pages);

/* process.c */
extern struct workqueue_struct *ph_workqueue;
struct ph_process *ph_process_get(void);
void ph_process_put(struct ph_process *process);
int ph_attach(struct ph_process *process, const struct pagehint_request *request);
int ph_detach(struct ph_process *process, unsigned long handle);
struct ph_range *ph_range_get(struct ph_process *process, unsigned long handle);

/* paging.c */
int ph_prefetch(struct ph_process *process, struct ph_span span, unsigned int cmd);
int ph_release(struct ph_process *process, struct ph_span span);
int ph_sync(struct ph_process *process, struct ph_span span);

#endif /* _MM_PAGEHINT_INTERNAL_H */
