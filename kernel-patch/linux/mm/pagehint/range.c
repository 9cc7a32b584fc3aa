// SPDX-License-Identifier: GPL-2.0
/* An attached range, and the scans that fill in its bitmap. */
#include <linux/file.h>
#include <linux/hmm.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "internal.h"

static bool ph_invalidate(struct mmu_interval_notifier *notifier,
			  const struct mmu_notifier_range *change, unsigned long seq)
{
	struct ph_range *range = container_of(notifier, struct ph_range, notifier);
	bool unmaps = change->event == MMU_NOTIFY_UNMAP || change->event == MMU_NOTIFY_RELEASE;
	struct ph_span chunk, span = {
		.range = range,
		.first = PFN_DOWN(max(change->start, range->start) - range->start),
		.end = min(PFN_DOWN(change->end - 1 - range->start) + 1, range->pages),
	};

	spin_lock_irq(&range->lock);
	mmu_interval_set_seq(notifier, seq);
	spin_unlock_irq(&range->lock);

	/* A file's page outlives its page table entry. */
	if (!unmaps && (range->file || change->event != MMU_NOTIFY_CLEAR))
		return true;

	while (ph_take_chunk(&span, &chunk)) {
		spin_lock_irq(&range->lock);
		if (unmaps)
			bitmap_set(range->unmapped, chunk.first, ph_pages(chunk));
		ph_mark_locked(range, chunk.first, chunk.end, false);
		spin_unlock_irq(&range->lock);
	}
	return true;
}

static const struct mmu_interval_notifier_ops ph_notifier_ops = {
	.invalidate = ph_invalidate,
};

/* Adds the pages that have a page table entry. EBUSY: try again. */
int ph_find_present(struct ph_span chunk, unsigned long seq, bool anon_too,
		    unsigned long *found)
{
	struct mm_struct *mm = chunk.range->notifier.mm;
	unsigned long pfns[BITS_PER_LONG] = {};
	struct hmm_range walk = {
		.notifier = &chunk.range->notifier,
		.notifier_seq = seq,
		.hmm_pfns = pfns,
	};
	int err = 0;

	/* No process may keep a worker waiting. */
	if (current_work() ? !mmap_read_trylock(mm) : mmap_read_lock_killable(mm))
		return -EBUSY;
	for (unsigned long done = 0; !err && done < ph_pages(chunk); done += ARRAY_SIZE(pfns)) {
		unsigned long nr = min(ph_pages(chunk) - done, ARRAY_SIZE(pfns));

		walk.start = ph_address(chunk) + (done << PAGE_SHIFT);
		walk.end = walk.start + (nr << PAGE_SHIFT);
		err = hmm_range_fault(&walk);
		/* An entry that NUMA balancing has disabled has a frame, and no flags. */
		for (int i = 0; !err && i < nr; i++)
			if (pfns[i] && !(pfns[i] & HMM_PFN_ERROR) &&
			    (anon_too || !PageAnon(hmm_pfn_to_page(pfns[i]))))
				__set_bit(done + i, found);
	}
	mmap_read_unlock(mm);
	return err;
}

/* Adds the cached pages whose folio passes @test, if any. Needs the i_pages lock. */
void ph_find_cached(struct ph_span chunk, bool (*test)(struct folio *), unsigned long *found)
{
	pgoff_t first = chunk.range->pgoff + chunk.first, end = first + ph_pages(chunk);
	XA_STATE(xas, &chunk.range->file->f_mapping->i_pages, first);
	struct folio *folio;

	xas_for_each(&xas, folio, end - 1) {
		pgoff_t from;

		if (xa_is_value(folio) || (test && !test(folio)))
			continue;
		from = max(folio->index, first);
		bitmap_set(found, from - first, min(folio_next_index(folio), end) - from);
	}
}

static int ph_store(struct ph_span chunk, unsigned long seq, unsigned long marks,
		    unsigned long *found)
{
	struct ph_range *range = chunk.range;
	unsigned long from, to, flags;
	bool stale;

	spin_lock_irqsave(&range->lock, flags);
	stale = range->has_anon && mmu_interval_read_retry(&range->notifier, seq);
	if (!stale)
		for_each_set_bitrange(from, to, found, ph_pages(chunk))
			ph_mark_locked(range, chunk.first + from, chunk.first + to, true);
	/* A fault may have come after the look at its entry. */
	if (!stale && (range->file || range->marks == marks))
		for_each_clear_bitrange(from, to, found, ph_pages(chunk))
			ph_mark_locked(range, chunk.first + from, chunk.first + to, false);
	spin_unlock_irqrestore(&range->lock, flags);
	return stale ? -EBUSY : 0;
}

static int ph_scan_chunk(struct ph_span chunk)
{
	struct ph_range *range = chunk.range;
	DECLARE_BITMAP(found, PH_CHUNK) = {};
	unsigned long seq = 0, marks = READ_ONCE(range->marks);
	int err;

	if (range->has_anon) {
		seq = mmu_interval_read_begin(&range->notifier);
		err = ph_find_present(chunk, seq, true, found);
		if (err)
			return err;
	}
	if (!range->file)
		return ph_store(chunk, seq, marks, found);

	/* No folio comes or goes between the look and the store. */
	xa_lock_irq(&range->file->f_mapping->i_pages);
	ph_find_cached(chunk, NULL, found);
	err = ph_store(chunk, seq, marks, found);
	xa_unlock_irq(&range->file->f_mapping->i_pages);
	return err;
}

/* A worker leaves a busy chunk for its next round. */
int ph_scan(struct ph_span span)
{
	struct ph_span chunk;
	int err;

	while (ph_take_chunk(&span, &chunk)) {
		do {
			cond_resched();
			err = fatal_signal_pending(current) ? -EINTR : ph_scan_chunk(chunk);
		} while (err == -EBUSY && !current_work());
		if (err && err != -EBUSY)
			return err;
	}
	return 0;
}

static int ph_check_file(struct vm_area_struct *vma)
{
	struct file *file = vma->vm_file;

	if (!file || (vma->vm_flags & VM_SPECIAL) || vma_is_dax(vma) ||
	    !file->f_mapping->a_ops->read_folio)
		return -EOPNOTSUPP;
	if (!file_owner_or_capable(file) && file_permission(file, MAY_WRITE))
		return -EACCES;
	return 0;
}

static int ph_find_backing(struct ph_range *range)
{
	unsigned long addr = range->start, end = addr + (range->pages << PAGE_SHIFT);
	struct vm_area_struct *vma;

	for (; addr < end; addr = vma->vm_end) {
		struct file *file = NULL;
		pgoff_t pgoff = PFN_DOWN(range->start);
		int err;

		vma = vma_lookup(current->mm, addr);
		if (!vma)
			return -EFAULT;
		if (!vma_is_anonymous(vma)) {
			err = ph_check_file(vma);
			if (err)
				return err;
			file = vma->vm_file;
			pgoff = linear_page_index(vma, addr) - PFN_DOWN(addr - range->start);
		}
		if (addr == range->start) {
			range->file = file ? get_file(file) : NULL;
			range->pgoff = pgoff;
		} else if (pgoff != range->pgoff || !file != !range->file ||
			   (file && file->f_mapping != range->file->f_mapping)) {
			return -EINVAL;
		}
		range->has_anon |= !file || is_cow_mapping(vma->vm_flags);
	}
	return 0;
}

static void ph_range_free(struct kref *ref)
{
	struct ph_range *range = container_of(ref, struct ph_range, ref);

	ph_unwatch(&range->cache);
	ph_unwatch(&range->anon);
	if (range->notifier.ops)
		mmu_interval_notifier_remove(&range->notifier);
	if (range->file)
		fput(range->file);
	/* Pages that the process still maps have references of their own. */
	vfree(range->resident);
	kvfree(range->unmapped);
	kfree(range);
}

void ph_range_put(struct ph_range *range)
{
	kref_put(&range->ref, ph_range_free);
}

static int ph_range_init(struct ph_range *range)
{
	gfp_t gfp = GFP_KERNEL_ACCOUNT | __GFP_ZERO | __GFP_NOWARN;
	struct mm_struct *mm = current->mm;
	int err;

	range->resident = __vmalloc(PAGE_ALIGN(bitmap_size(range->pages)), gfp);
	range->unmapped = kvmalloc(bitmap_size(range->pages), gfp);
	if (!range->resident || !range->unmapped)
		return -ENOMEM;

	/* The write lock keeps the mappings still until the notifier can see them go. */
	if (mmap_write_lock_killable(mm))
		return -EINTR;
	err = ph_find_backing(range) ?:
	      mmu_interval_notifier_insert_locked(&range->notifier, mm, range->start,
						  range->pages << PAGE_SHIFT, &ph_notifier_ops);
	mmap_write_unlock(mm);
	if (err) {
		range->notifier.ops = NULL;
		return err;
	}

	if (range->file)
		err = ph_watch(&range->cache, range, range->file->f_mapping, range->pgoff);
	if (range->has_anon && !err)
		err = ph_watch(&range->anon, range, mm, PFN_DOWN(range->start));
	return err ?: ph_scan((struct ph_span){ range, 0, range->pages });
}

struct ph_range *ph_range_create(unsigned long start, unsigned long pages)
{
	struct ph_range *range = kzalloc(sizeof(*range), GFP_KERNEL_ACCOUNT);
	int err;

	if (!range)
		return ERR_PTR(-ENOMEM);
	kref_init(&range->ref);
	spin_lock_init(&range->lock);
	range->start = start;
	range->pages = pages;

	err = ph_range_init(range);
	if (err) {
		ph_range_put(range);
		return ERR_PTR(err);
	}
	return range;
}
