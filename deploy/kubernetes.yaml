# For the dask-kubernetes operator. Put your registry in the image names, and your S3 settings
# (AWS_ACCESS_KEY_ID and so on) in a Secret named lwcube-s3. Then:
#   kubectl apply -f deploy/kubernetes.yaml
#   kubectl port-forward service/lwcube-scheduler 8786
#   lwcube build s3://bucket/granules --algorithm cheng --out s3://bucket/cube.zarr \
#       --scheduler tcp://127.0.0.1:8786
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: lwcube
spec:
  worker:
    replicas: 16
    spec:
      containers:
        - name: worker
          image: lwcube
          # Dask would share the memory limit out by the node's cores, and kill the worker.
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, "0", --no-dashboard]
          envFrom:
            - secretRef:
                name: lwcube-s3
          resources:
            requests: {cpu: "1", memory: 2Gi, ephemeral-storage: 2Gi}
            limits: {memory: 2Gi}
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: lwcube
          args: [dask, scheduler]
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: lwcube
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
---
# Whoever reaches a dask scheduler can run code on it: admit only this cluster and the operator.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: lwcube
spec:
  podSelector:
    matchLabels:
      dask.org/cluster-name: lwcube
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              dask.org/cluster-name: lwcube
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: dask-operator
