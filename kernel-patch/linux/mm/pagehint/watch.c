// SPDX-License-Identifier: GPL-2.0
/* Finds the ranges that a page belongs to when it comes or goes. */
#include <linux/hash.h>
#include <linux/tracepoint.h>

#include "internal.h"

#define PH_HASH_BITS	10
/* In one chunk of one bucket. An event visits them all, with interrupts off. */
#define PH_MAX_WATCHES	256

/* The lock nests inside i_pages and page table locks, and outside a range's. */
static struct ph_bucket {
	spinlock_t lock;		/* for the tree */
	struct rb_root_cached watches;
} ph_buckets[1 << PH_HASH_BITS];

static struct ph_bucket *ph_bucket_of(const void *owner)
{
	return &ph_buckets[hash_ptr(owner, PH_HASH_BITS)];
}

int ph_watch(struct ph_watch *watch, struct ph_range *range, const void *owner,
	     unsigned long first)
{
	unsigned long from = ALIGN_DOWN(first, PH_CHUNK);
	unsigned long to = ALIGN(first + range->pages, PH_CHUNK) - 1;
	struct ph_bucket *bucket = ph_bucket_of(owner);
	struct interval_tree_node *node;
	int others = 0;

	spin_lock_irq(&bucket->lock);
	node = interval_tree_iter_first(&bucket->watches, from, to);
	while (node && ++others < PH_MAX_WATCHES)
		node = interval_tree_iter_next(node, from, to);
	if (!node) {
		watch->node.start = first;
		watch->node.last = first + range->pages - 1;
		watch->owner = owner;
		watch->range = range;
		interval_tree_insert(&watch->node, &bucket->watches);
	}
	spin_unlock_irq(&bucket->lock);
	return node ? -ENOSPC : 0;
}

void ph_unwatch(struct ph_watch *watch)
{
	struct ph_bucket *bucket = ph_bucket_of(watch->owner);

	spin_lock_irq(&bucket->lock);
	if (watch->owner)
		interval_tree_remove(&watch->node, &bucket->watches);
	spin_unlock_irq(&bucket->lock);
}

void ph_notify(const void *owner, unsigned long first, unsigned long nr, bool resident)
{
	struct ph_bucket *bucket = ph_bucket_of(owner);
	unsigned long flags, last = first + nr - 1;
	struct interval_tree_node *node;

	/* A watch that this misses has its first scan still to come. */
	if (RB_EMPTY_ROOT(&bucket->watches.rb_root))
		return;

	spin_lock_irqsave(&bucket->lock, flags);
	for (node = interval_tree_iter_first(&bucket->watches, first, last); node;
	     node = interval_tree_iter_next(node, first, last)) {
		struct ph_watch *watch = container_of(node, struct ph_watch, node);
		struct ph_span span = {
			.range = watch->range,
			.first = max(first, node->start) - node->start,
			.end = min(last, node->last) + 1 - node->start,
		};

		if (watch->owner == owner)
			ph_mark(span, resident);
	}
	spin_unlock_irqrestore(&bucket->lock, flags);
}

/* Both events hold the folio's lock, so they arrive in order. */
static struct ph_probe {
	const char *name;
	bool resident;
	struct tracepoint *point;
} ph_probes[] = {
	{ "mm_filemap_add_to_page_cache", true },
	{ "mm_filemap_delete_from_page_cache", false },
};

static void ph_cache_changed(void *data, struct folio *folio)
{
	struct ph_probe *probe = data;

	ph_notify(folio->mapping, folio->index, folio_nr_pages(folio), probe->resident);
}

static void ph_match_probe(struct tracepoint *point, void *data)
{
	struct ph_probe *probe = data;

	if (!strcmp(point->name, probe->name) &&
	    !tracepoint_probe_register(point, ph_cache_changed, probe))
		probe->point = point;
}

void ph_unwatch_page_cache(void)
{
	for (struct ph_probe *probe = ph_probes; probe < ph_probes + ARRAY_SIZE(ph_probes); probe++)
		if (probe->point)
			tracepoint_probe_unregister(probe->point, ph_cache_changed, probe);
	tracepoint_synchronize_unregister();
}

int __init ph_watch_page_cache(void)
{
	for (int i = 0; i < ARRAY_SIZE(ph_buckets); i++)
		spin_lock_init(&ph_buckets[i].lock);

	for (int i = 0; i < ARRAY_SIZE(ph_probes); i++) {
		/* These tracepoints are not exported by name. */
		for_each_kernel_tracepoint(ph_match_probe, &ph_probes[i]);
		if (!ph_probes[i].point) {
			ph_unwatch_page_cache();
			return -ENODEV;
		}
	}
	return 0;
}
