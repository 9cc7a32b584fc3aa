// SPDX-License-Identifier: GPL-2.0
/* The recommended limit. */
#include <linux/memcontrol.h>
#include <linux/module.h>
#include <linux/sched/signal.h>

#include "internal.h"

static unsigned long max_rss_kbytes;
module_param(max_rss_kbytes, ulong, 0644);
MODULE_PARM_DESC(max_rss_kbytes, "The most that one process is advised to use, or 0");

static unsigned long min_free_kbytes = 2048;
module_param(min_free_kbytes, ulong, 0644);
MODULE_PARM_DESC(min_free_kbytes, "What to leave free in the machine and in each cgroup");

/* The machine or a cgroup. */
struct ph_level {
	u32 bound;
	long ceiling;
	long available;		/* free, or page cache */
	long cache, active, mapped;
	long in_use, limit;	/* of one process */
};

static long ph_kbytes_to_pages(unsigned long kbytes)
{
	return kbytes >> (PAGE_SHIFT - 10);
}

static void ph_add_lists(struct ph_level *level, struct mem_cgroup_per_node *node, int zone)
{
	long active = READ_ONCE(node->lru_zone_size[zone][LRU_ACTIVE_FILE]);

	level->active += active;
	level->cache += active + READ_ONCE(node->lru_zone_size[zone][LRU_INACTIVE_FILE]);
#ifdef CONFIG_LRU_GEN
	for (int age = 0; age < MAX_NR_GENS; age++) {
		struct lru_gen_folio *gens = &node->lruvec.lrugen;
		int gen = (READ_ONCE(gens->max_seq) - age) % MAX_NR_GENS;
		long pages = READ_ONCE(gens->nr_pages[gen][LRU_GEN_FILE][zone]);

		level->active += age < MIN_NR_GENS ? pages : 0;
		level->cache += pages;
	}
#endif
}

#ifdef MODULE
/* The statistics are not exported. This counts a page once for each process. */
static long ph_count_mapped(struct mem_cgroup *memcg, long own_shmem)
{
	struct task_struct *process, *task;
	long pages = 0;

	guard(rcu)();
	for_each_process(process) {
		/* The first thread may have ended. */
		for_each_thread(process, task) {
			if (!READ_ONCE(task->mm))
				continue;
			task_lock(task);
			if (task->mm && cgroup_is_descendant(mem_cgroup_from_task(task)->css.cgroup,
							     memcg->css.cgroup))
				pages += get_mm_counter(task->mm, MM_FILEPAGES);
			task_unlock(task);
			break;
		}
	}
	return pages;
}
#else
static long ph_count_mapped(struct mem_cgroup *memcg, long own_shmem)
{
	mem_cgroup_flush_stats(memcg);
	return memcg_page_state(memcg, NR_FILE_MAPPED) - own_shmem;
}
#endif

static struct ph_level ph_cgroup_level(struct mem_cgroup *memcg, long ceiling, long own_shmem)
{
	struct ph_level level = {
		.bound = cgroup_subsys_on_dfl(memory_cgrp_subsys) ?
			 PAGEHINT_BOUND_CGROUP_V2 : PAGEHINT_BOUND_CGROUP_V1,
		.ceiling = ceiling,
		.mapped = ph_count_mapped(memcg, own_shmem),
	};
	struct cgroup_subsys_state *css;
	int nid;

	guard(rcu)();
	css_for_each_descendant_pre(css, &memcg->css)
		for_each_node_state(nid, N_MEMORY)
			for (int zone = 0; zone < MAX_NR_ZONES; zone++)
				ph_add_lists(&level, mem_cgroup_from_css(css)->nodeinfo[nid], zone);
	level.available = ceiling - page_counter_read(&memcg->memory) + level.cache;
	return level;
}

/* The count of mapped pages includes shared memory, which is not page cache here. */
static struct ph_level ph_machine_level(long own_shmem)
{
	long active = global_node_page_state(NR_ACTIVE_FILE);

	return (struct ph_level){
		.bound = PAGEHINT_BOUND_MACHINE,
		.ceiling = totalram_pages(),
		.available = si_mem_available(),
		.cache = active + global_node_page_state(NR_INACTIVE_FILE),
		.active = active,
		.mapped = global_node_page_state(NR_FILE_MAPPED) - own_shmem,
	};
}

static struct ph_level ph_apply(struct ph_level level, long anon, long file)
{
	long min_free = ph_kbytes_to_pages(READ_ONCE(min_free_kbytes));

	level.cache = max(level.cache, 0L);
	level.mapped = clamp(level.mapped, 0L, level.cache);
	/* Any more file pages than are mapped here must be charged elsewhere. */
	level.in_use = anon + min(file, level.mapped);
	level.limit = min(level.in_use + level.available - level.mapped, level.ceiling);
	level.limit = max(level.limit - min_free, 0L);
	return level;
}

static struct ph_level ph_tightest_level(struct mm_struct *mm, long anon, long file,
					 long max_rss)
{
	long shmem = get_mm_counter(mm, MM_SHMEMPAGES);
	struct ph_level level, tightest = ph_apply(ph_machine_level(shmem), anon, file);
	struct mem_cgroup *own = get_mem_cgroup_from_mm(mm);

	for (struct mem_cgroup *memcg = own; memcg; memcg = parent_mem_cgroup(memcg)) {
		unsigned long ceiling = min(READ_ONCE(memcg->memory.max),
					    READ_ONCE(memcg->memory.high));

		if (ceiling >= totalram_pages())
			continue;
		level = ph_apply(ph_cgroup_level(memcg, ceiling, shmem), anon, file);
		if (level.limit < tightest.limit)
			tightest = level;
	}
	mem_cgroup_put(own);

	if (max_rss < tightest.limit)
		return (struct ph_level){ .bound = PAGEHINT_BOUND_MAX_RSS, .ceiling = max_rss,
					  .in_use = anon + file, .limit = max_rss };
	return tightest;
}

void ph_measure(struct ph_process *process)
{
	struct pagehint_status *status = process->status;
	struct mm_struct *mm = process->mm;
	long file = get_mm_counter(mm, MM_FILEPAGES);
	long anon = get_mm_counter(mm, MM_ANONPAGES) + get_mm_counter(mm, MM_SHMEMPAGES);
	long max_rss = ph_kbytes_to_pages(READ_ONCE(max_rss_kbytes)) ?: LONG_MAX;
	struct ph_level level = ph_tightest_level(mm, anon, file, max_rss);

	guard(mutex)(&process->measuring);
	WRITE_ONCE(process->measured_at, jiffies);
	WRITE_ONCE(process->rss_limit, min(level.limit + anon + file - level.in_use, max_rss));

	WRITE_ONCE(status->sequence, status->sequence + 1);
	smp_wmb(); /* The process reads the sequence before and after the rest. */
	status->bound = level.bound;
	status->ceiling = level.ceiling;
	status->limit = level.limit;
	status->in_use = level.in_use;
	status->anon = anon;
	status->cache = level.cache;
	status->active = clamp(level.active, 0L, level.cache);
	status->mapped = level.mapped;
	smp_wmb(); /* Likewise. */
	WRITE_ONCE(status->sequence, status->sequence + 1);
}

/* The process's own paging does not move the limit, so a recent one will do. */
bool ph_has_room(struct ph_process *process, unsigned long pages)
{
	if (get_mm_rss(process->mm) + pages > READ_ONCE(process->rss_limit) &&
	    time_after(jiffies, READ_ONCE(process->measured_at)))
		ph_measure(process);
	return get_mm_rss(process->mm) + pages <= READ_ONCE(process->rss_limit);
}
