// SPDX-License-Identifier: GPL-2.0
/* The state of each process that has the device open, and its background work. */
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "internal.h"

#define PH_TICK			(HZ / 20)
#define PH_SCANNED_PER_TICK	(64 * PH_CHUNK)

struct workqueue_struct *ph_workqueue;
static DEFINE_MUTEX(ph_processes_lock);
static LIST_HEAD(ph_processes);

struct ph_range *ph_range_get(struct ph_process *process, unsigned long handle)
{
	struct ph_range *range;

	xa_lock(&process->ranges);
	range = xa_load(&process->ranges, handle);
	if (range)
		kref_get(&range->ref);
	xa_unlock(&process->ranges);
	return range;
}

int ph_attach(struct ph_process *process, const struct pagehint_request *request)
{
	struct ph_range *range;
	int err = -ENOSPC;
	u32 handle;

	if (request->handle)
		return -EINVAL;
	if (request->pages > PAGEHINT_MAX_PAGES)
		return -ENOSPC;
	if (request->start >= TASK_SIZE || request->pages > PFN_DOWN(TASK_SIZE - request->start))
		return -EFAULT;
	if (atomic_long_add_return(request->pages, &process->attached_pages) > PAGEHINT_MAX_PAGES)
		goto uncount;

	range = ph_range_create(request->start, request->pages);
	err = PTR_ERR_OR_ZERO(range);
	if (err)
		goto uncount;
	err = xa_alloc(&process->ranges, &handle, range, XA_LIMIT(1, PAGEHINT_MAX_RANGES),
		       GFP_KERNEL_ACCOUNT);
	if (!err)
		return handle;
	ph_range_put(range);
uncount:
	atomic_long_sub(request->pages, &process->attached_pages);
	return err == -EBUSY ? -ENOSPC : err;
}

int ph_detach(struct ph_process *process, unsigned long handle)
{
	/* Erasing 0 would let it be given out, and it stands for the status page. */
	struct ph_range *range = handle ? xa_erase(&process->ranges, handle) : NULL;

	if (!range)
		return -ENOENT;
	atomic_long_sub(range->pages, &process->attached_pages);
	ph_range_put(range);
	return 0;
}

static void ph_detach_all(struct ph_process *process)
{
	struct ph_range *range;
	unsigned long handle;

	xa_for_each(&process->ranges, handle, range)
		ph_detach(process, handle);
}

/* Carries on with a round of the ranges that may hold anonymous pages. */
static void ph_scan_some(struct ph_process *process)
{
	unsigned long handle, left = PH_SCANNED_PER_TICK;
	struct ph_range *range;

	xa_for_each(&process->ranges, handle, range) {
		range = ph_range_get(process, handle);
		if (!range)
			continue;
		if (range->has_anon) {
			struct ph_span span = { range, range->scanned,
						min(range->scanned + left, range->pages) };

			ph_scan(span);
			range->scanned = span.end;
			left -= ph_pages(span);
		}
		ph_range_put(range);
		if (!left)
			return;
	}
	xa_lock(&process->ranges);
	xa_for_each(&process->ranges, handle, range)
		range->scanned = 0;
	xa_unlock(&process->ranges);
}

static void ph_tick(struct work_struct *work)
{
	struct ph_process *process = container_of(work, struct ph_process, tick.work);

	/* Whoever else holds a descriptor must not keep a dead process's files. */
	if (!mmget_not_zero(process->mm)) {
		ph_detach_all(process);
		return;
	}
	ph_measure(process);
	ph_scan_some(process);
	mmput_async(process->mm);
	queue_delayed_work(ph_workqueue, &process->tick, PH_TICK);
}

static struct ph_process *ph_process_create(void)
{
	struct ph_process *process = kzalloc(sizeof(*process), GFP_KERNEL_ACCOUNT);

	if (!process)
		return NULL;
	process->status = __vmalloc(PAGE_SIZE, GFP_KERNEL_ACCOUNT | __GFP_ZERO);
	if (!process->status) {
		kfree(process);
		return NULL;
	}
	process->status->version = PAGEHINT_VERSION;
	process->status->features = PH_PATCHED ? PAGEHINT_FEATURE_ANON : 0;
	process->mm = current->mm;
	mmgrab(process->mm);
	kref_init(&process->ref);
	INIT_LIST_HEAD(&process->link);
	INIT_DELAYED_WORK(&process->tick, ph_tick);
	xa_init_flags(&process->ranges, XA_FLAGS_ALLOC1 | XA_FLAGS_ACCOUNT);
	mutex_init(&process->measuring);
	spin_lock_init(&process->releasing);
	INIT_LIST_HEAD(&process->releases);
	init_waitqueue_head(&process->released);
	return process;
}

static void ph_process_free(struct kref *ref)
{
	struct ph_process *process = container_of(ref, struct ph_process, ref);

	scoped_guard(mutex, &ph_processes_lock)
		list_del(&process->link);
	cancel_delayed_work_sync(&process->tick);
	ph_detach_all(process);
	xa_destroy(&process->ranges);
	mmdrop(process->mm);
	vfree(process->status);
	kfree(process);
}

void ph_process_put(struct ph_process *process)
{
	kref_put(&process->ref, ph_process_free);
}

/* Returns the one that the address space already has, or else lists @fresh. */
static struct ph_process *ph_process_share(struct ph_process *fresh)
{
	struct ph_process *process;

	guard(mutex)(&ph_processes_lock);
	list_for_each_entry(process, &ph_processes, link)
		if (process->mm == fresh->mm && kref_get_unless_zero(&process->ref))
			return process;
	list_add(&fresh->link, &ph_processes);
	queue_delayed_work(ph_workqueue, &fresh->tick, PH_TICK);
	return fresh;
}

struct ph_process *ph_process_get(void)
{
	/* Made first, so that a cgroup short of memory stalls nobody at the lock. */
	struct ph_process *process, *fresh = current->mm ? ph_process_create() : NULL;

	if (!fresh)
		return NULL;
	process = ph_process_share(fresh);
	if (process != fresh)
		ph_process_put(fresh);
	ph_measure(process);
	return process;
}
