# SPDX-License-Identifier: GPL-2.0
obj-$(CONFIG_PAGEHINT) += pagehint.o
pagehint-y := anon.o bitmap.o device.o limit.o paging.o process.o range.o watch.o
