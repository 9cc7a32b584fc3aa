// SPDX-License-Identifier: GPL-2.0
/* Prefetches and releases. */
#include <linux/fadvise.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>

#include "internal.h"

/* Past these the caller does the work, so that a stalled disk cannot take all the workers. */
#define PH_MAX_OWN_RELEASES	16
#define PH_MAX_RELEASES		(WQ_UNBOUND_MAX_ACTIVE / 2)

static atomic_t ph_releases;

static unsigned short release_delay_ms;
module_param(release_delay_ms, ushort, 0644);
MODULE_PARM_DESC(release_delay_ms, "How long a released page has to be used again");

struct ph_release {
	struct work_struct work;
	struct list_head link;
	struct ph_process *process;
	struct ph_span span;
};

static loff_t ph_offset(struct ph_span span, unsigned long page)
{
	return (loff_t)(span.range->pgoff + span.first + page) << PAGE_SHIFT;
}

static bool ph_is_mapped(struct ph_span span)
{
	return find_next_bit(span.range->unmapped, span.end, span.first) == span.end;
}

static int ph_prefetch_chunk(struct ph_span chunk, unsigned int cmd)
{
	unsigned int flags = cmd == PAGEHINT_PREFETCH_WRITE ? FOLL_WRITE : 0;
	long done;

	if (cmd == PAGEHINT_READ_AHEAD)
		return vfs_fadvise(chunk.range->file, ph_offset(chunk, 0),
				   ph_pages(chunk) << PAGE_SHIFT, POSIX_FADV_WILLNEED);

	done = get_user_pages_unlocked(ph_address(chunk), ph_pages(chunk), NULL, flags);
	if (done < 0)
		return done;
	/* Without the patch, no fault has told of anonymous pages. */
	if (chunk.range->has_anon && !PH_PATCHED)
		ph_scan(chunk);
	return done == ph_pages(chunk) ? 0 : -EFAULT;
}

int ph_prefetch(struct ph_process *process, struct ph_span span, unsigned int cmd)
{
	unsigned long read_ahead = 0;	/* not mapped, and so not in the RSS */
	struct ph_span chunk;
	int err;

	if (!ph_is_mapped(span))
		return -EFAULT;
	if (cmd == PAGEHINT_READ_AHEAD && !span.range->file)
		return -EOPNOTSUPP;

	while (ph_take_chunk(&span, &chunk)) {
		unsigned long page = chunk.first, absent = 0;

		for_each_clear_bit_from(page, span.range->resident, chunk.end)
			absent++;
		if (absent && !ph_has_room(process, read_ahead + absent))
			return -ENOMEM;
		if (cmd == PAGEHINT_READ_AHEAD)
			read_ahead += absent;
		err = fatal_signal_pending(current) ? -EINTR : ph_prefetch_chunk(chunk, cmd);
		if (err)
			return err;
		cond_resched();
	}
	return 0;
}

static bool ph_folio_is_mapped(struct folio *folio)
{
	return folio_mapped(folio);
}

static bool ph_folio_is_held(struct folio *folio)
{
	return folio_likely_mapped_shared(folio) || folio_test_mlocked(folio);
}

/*
 * The next use of a page that has been unmapped maps it again, which is how the
 * worker knows. This unmaps by file, so it goes round what others have mapped.
 */
static int ph_unmap_chunk(struct ph_span chunk)
{
	struct address_space *mapping = chunk.range->file->f_mapping;
	DECLARE_BITMAP(own, PH_CHUNK) = {};
	DECLARE_BITMAP(kept, PH_CHUNK) = {};
	unsigned long from, to;
	int err;

	do {
		cond_resched();
		err = fatal_signal_pending(current) ? -EINTR :
		      ph_find_present(chunk, mmu_interval_read_begin(&chunk.range->notifier),
				      false, own);
	} while (err == -EBUSY);
	if (err || bitmap_empty(own, PH_CHUNK))
		return err;

	xa_lock_irq(&mapping->i_pages);
	ph_find_cached(chunk, ph_folio_is_mapped, kept);
	bitmap_andnot(kept, kept, own, PH_CHUNK);
	ph_find_cached(chunk, ph_folio_is_held, kept);
	xa_unlock_irq(&mapping->i_pages);

	for_each_clear_bitrange(from, to, kept, ph_pages(chunk))
		unmap_mapping_range(mapping, ph_offset(chunk, from), (to - from) << PAGE_SHIFT, 0);
	return 0;
}

/* Errors are left in the mapping for the next fsync(2). */
static void ph_start_writing(struct file *file, loff_t start, loff_t end)
{
	filemap_fdatawrite_range(file->f_mapping, start, end - 1);
}

static void ph_free_written(struct file *file, loff_t start, loff_t end)
{
	/* After a failed write, the page is clean and yet the only good copy. */
	if (!filemap_fdatawait_range_keep_errors(file->f_mapping, start, end - 1))
		vfs_fadvise(file, start, end - start, POSIX_FADV_DONTNEED);
}

static void ph_for_unused(struct ph_span span, void (*act)(struct file *, loff_t, loff_t))
{
	struct file *file = span.range->file;
	unsigned long from, to;
	struct ph_span chunk;

	while (ph_take_chunk(&span, &chunk)) {
		DECLARE_BITMAP(used, PH_CHUNK) = {};

		xa_lock_irq(&file->f_mapping->i_pages);
		ph_find_cached(chunk, ph_folio_is_mapped, used);
		xa_unlock_irq(&file->f_mapping->i_pages);
		for_each_clear_bitrange(from, to, used, ph_pages(chunk))
			act(file, ph_offset(chunk, from), ph_offset(chunk, to));
		cond_resched();
	}
}

static void ph_release_work(struct work_struct *work)
{
	struct ph_release *release = container_of(work, struct ph_release, work);
	unsigned int delay = READ_ONCE(release_delay_ms);
	struct ph_process *process = release->process;
	struct ph_span span = release->span;

	if (delay)
		schedule_timeout_idle(msecs_to_jiffies(delay));
	if (span.range->file) {
		ph_for_unused(span, ph_start_writing);
		ph_for_unused(span, ph_free_written);
	}
	if (PH_PATCHED && span.range->has_anon)
		ph_release_anon(span);

	spin_lock(&process->releasing);
	list_del(&release->link);
	spin_unlock(&process->releasing);
	atomic_dec(&ph_releases);
	wake_up_all(&process->released);
	ph_range_put(span.range);
	ph_process_put(process);
	kfree(release);
}

static void ph_start_release(struct ph_release *release)
{
	struct ph_process *process = release->process;
	bool busy = atomic_inc_return(&ph_releases) > PH_MAX_RELEASES;

	kref_get(&process->ref);
	kref_get(&release->span.range->ref);
	spin_lock(&process->releasing);
	busy |= list_count_nodes(&process->releases) >= PH_MAX_OWN_RELEASES;
	list_add(&release->link, &process->releases);
	spin_unlock(&process->releasing);
	if (busy) {
		ph_release_work(&release->work);
	} else {
		INIT_WORK(&release->work, ph_release_work);
		queue_work(ph_workqueue, &release->work);
	}
}

int ph_release(struct ph_process *process, struct ph_span span)
{
	struct ph_span chunk, rest = span;
	struct ph_release *release;
	int err;

	if (!ph_is_mapped(span))
		return -EFAULT;
	if (!span.range->file && !PH_PATCHED)
		return -EOPNOTSUPP;

	while (span.range->file && ph_take_chunk(&rest, &chunk)) {
		err = ph_unmap_chunk(chunk);
		if (err)
			return err;
	}
	if (PH_PATCHED && span.range->has_anon)
		ph_age_anon(span);

	release = kmalloc(sizeof(*release), GFP_KERNEL_ACCOUNT);
	if (!release)
		return -ENOMEM;
	release->process = process;
	release->span = span;
	ph_start_release(release);
	return 0;
}

static bool ph_is_releasing(struct ph_process *process, struct ph_span span)
{
	struct ph_release *release;
	bool found = false;

	spin_lock(&process->releasing);
	list_for_each_entry(release, &process->releases, link)
		found |= release->span.range == span.range &&
			 release->span.first < span.end && span.first < release->span.end;
	spin_unlock(&process->releasing);
	return found;
}

int ph_sync(struct ph_process *process, struct ph_span span)
{
	if (wait_event_killable(process->released, !ph_is_releasing(process, span)))
		return -EINTR;
	return span.range->has_anon ? ph_scan(span) : 0;
}
