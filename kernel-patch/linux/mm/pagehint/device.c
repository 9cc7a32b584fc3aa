// SPDX-License-Identifier: GPL-2.0
/* /dev/pagehint: its requests and mappings. */
#include <linux/device.h>
#include <linux/io_uring/cmd.h>
#include <linux/module.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>

#include "internal.h"

static int ph_open(struct inode *inode, struct file *file)
{
	file->private_data = ph_process_get();
	return file->private_data ? 0 : -ENOMEM;
}

static int ph_close(struct inode *inode, struct file *file)
{
	ph_process_put(file->private_data);
	return 0;
}

static int ph_request(struct ph_process *process, unsigned int cmd,
		      const struct pagehint_request *request)
{
	struct ph_span span;
	u64 first;
	int err;

	if (cmd < PAGEHINT_ATTACH || cmd > PAGEHINT_SYNC)
		return -ENOTTY;
	if (process->mm != current->mm)
		return -EPERM;
	if (cmd == PAGEHINT_DETACH)
		return ph_detach(process, request->handle);
	if (!request->pages || !PAGE_ALIGNED(request->start))
		return -EINVAL;
	if (cmd == PAGEHINT_ATTACH)
		return ph_attach(process, request);

	span.range = ph_range_get(process, request->handle);
	if (!span.range)
		return -ENOENT;
	/* A start below the range wraps round to far above it. */
	first = (request->start - span.range->start) >> PAGE_SHIFT;
	span.first = first;
	span.end = first + request->pages;
	if (first + request->pages > span.range->pages)
		err = -EINVAL;
	else if (cmd == PAGEHINT_RELEASE)
		err = ph_release(process, span);
	else if (cmd == PAGEHINT_SYNC)
		err = ph_sync(process, span);
	else
		err = ph_prefetch(process, span, cmd);
	ph_range_put(span.range);
	return err;
}

static long ph_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct pagehint_request request;

	if (_IOC_TYPE(cmd) != _IOC_TYPE(PAGEHINT_ATTACH))
		return -ENOTTY;
	if (copy_from_user(&request, (void __user *)arg, sizeof(request)))
		return -EFAULT;
	return ph_request(file->private_data, cmd, &request);
}

static int ph_uring_cmd(struct io_uring_cmd *cmd, unsigned int issue_flags)
{
	const struct pagehint_request *shared = io_uring_sqe_cmd(cmd->sqe);
	struct pagehint_request request = {
		.start = READ_ONCE(shared->start),
		.pages = READ_ONCE(shared->pages),
		.handle = READ_ONCE(shared->handle),
	};

	if (issue_flags & IO_URING_F_NONBLOCK)
		return -EAGAIN;
	return ph_request(cmd->file->private_data, cmd->cmd_op, &request);
}

static int ph_map_pages(struct vm_area_struct *vma, void *area, size_t size)
{
	int err = vma->vm_end - vma->vm_start > PAGE_ALIGN(size) ? -EINVAL : 0;

	/* VM_IO rules out MADV_DOFORK. */
	vm_flags_mod(vma, VM_IO | VM_DONTCOPY | VM_DONTEXPAND, VM_MAYWRITE | VM_MAYEXEC);
	for (unsigned long done = 0; !err && done < vma->vm_end - vma->vm_start; done += PAGE_SIZE)
		err = vm_insert_page(vma, vma->vm_start + done, vmalloc_to_page(area + done));
	return err;
}

static int ph_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct ph_process *process = file->private_data;
	struct ph_range *range;
	int err;

	if (process->mm != vma->vm_mm)
		return -EPERM;
	if ((vma->vm_flags & (VM_MAYSHARE | VM_WRITE | VM_EXEC)) != VM_MAYSHARE)
		return -EACCES;
	if (!vma->vm_pgoff)
		return ph_map_pages(vma, process->status, PAGE_SIZE);

	range = ph_range_get(process, vma->vm_pgoff);
	if (!range)
		return -ENOENT;
	err = ph_map_pages(vma, range->resident, bitmap_size(range->pages));
	ph_range_put(range);
	return err;
}

static const struct file_operations ph_fops = {
	.owner		= THIS_MODULE,
	.open		= ph_open,
	.release	= ph_close,
	.mmap		= ph_mmap,
	.unlocked_ioctl	= ph_ioctl,
	.uring_cmd	= ph_uring_cmd,
};

static char *ph_devnode(const struct device *device, umode_t *mode)
{
	if (mode)
		*mode = 0666;
	return NULL;
}

/* Not a misc device: those are opened under one lock, and this open may reclaim. */
static const struct class ph_class = { .name = "pagehint", .devnode = ph_devnode };
static int ph_major;

static int __init ph_init(void)
{
	int err;

	ph_workqueue = alloc_workqueue("pagehint", WQ_UNBOUND, WQ_UNBOUND_MAX_ACTIVE);
	if (!ph_workqueue)
		return -ENOMEM;
	err = ph_watch_page_cache();
	if (err)
		goto no_probes;
	err = class_register(&ph_class);
	if (err)
		goto no_class;
	ph_major = register_chrdev(0, "pagehint", &ph_fops);
	err = ph_major;
	if (err < 0)
		goto no_major;
	err = PTR_ERR_OR_ZERO(device_create(&ph_class, NULL, MKDEV(ph_major, 0), NULL, "pagehint"));
	if (!err)
		return 0;

	unregister_chrdev(ph_major, "pagehint");
no_major:
	class_unregister(&ph_class);
no_class:
	ph_unwatch_page_cache();
no_probes:
	destroy_workqueue(ph_workqueue);
	return err;
}
module_init(ph_init);

static void __exit ph_exit(void)
{
	device_destroy(&ph_class, MKDEV(ph_major, 0));
	unregister_chrdev(ph_major, "pagehint");
	class_unregister(&ph_class);
	/* A release may still hold a process, whose tick a draining queue would refuse. */
	flush_workqueue(ph_workqueue);
	destroy_workqueue(ph_workqueue);
	ph_unwatch_page_cache();
}
module_exit(ph_exit);

MODULE_DESCRIPTION("Paging directed by the process");
MODULE_LICENSE("GPL");
